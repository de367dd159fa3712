"""Scores a whole call of fit on rows that it has not seen."""

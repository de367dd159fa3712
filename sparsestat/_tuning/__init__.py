"""Scores a path, by cross-validation or a criterion, and makes the pilot fits."""

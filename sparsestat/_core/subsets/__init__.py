"""Searches for the best subset of a given size. SCOPE is in `splicing`."""

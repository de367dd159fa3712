"""Decides how far a path goes, from the curve of its error."""

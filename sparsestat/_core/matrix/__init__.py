"""Columns of the working set, and passes over the whole matrix."""

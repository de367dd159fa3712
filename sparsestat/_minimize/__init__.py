"""Sparse minimisation of a user's own function."""

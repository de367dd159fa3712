"""Follows a path of best subsets."""

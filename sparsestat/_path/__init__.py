"""Follows a path of lambdas, and certifies every point of it."""

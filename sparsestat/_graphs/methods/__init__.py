"""The graph estimators."""

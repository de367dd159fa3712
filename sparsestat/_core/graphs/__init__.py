"""The inner loops of the graph estimators."""

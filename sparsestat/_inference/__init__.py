"""Intervals, p-values and error rates for a fitted regression."""

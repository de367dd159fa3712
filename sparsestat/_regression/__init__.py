"""Carries out a call of `fit`, and answers questions about its result."""

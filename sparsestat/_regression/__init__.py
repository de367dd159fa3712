"""Penalised regression: options, the path driver, selection and the result."""

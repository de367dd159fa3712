"""The estimator and its solved path, as plain data."""

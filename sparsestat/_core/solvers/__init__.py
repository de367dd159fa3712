"""The default algorithms, and their parts."""

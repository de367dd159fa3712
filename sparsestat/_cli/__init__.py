"""The `sparsestat` command: a thin layer over the public functions."""

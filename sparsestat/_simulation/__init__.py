"""Draws data for `sparsestat.simulate`."""

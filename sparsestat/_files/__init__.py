"""Reads tables from files: bytes, then text, then a dialect, then typed columns."""

"""Reads tables from files: bytes, then text, then a layout, then typed columns."""

"""Checks and interprets the terms of a formula that came from a file."""

"""Sparse graphical models."""

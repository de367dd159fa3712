"""Turns frames, formulas and arrays into one validated problem."""

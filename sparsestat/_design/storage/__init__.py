"""The ways in which a matrix can be held."""

"""A loss joined to some columns: all that a solver sees of the data."""

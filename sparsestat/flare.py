"""R's flare package, with its arguments and results, solved exactly. Indices count from 0."""

from ._r.flare_slim import slim

__all__ = ["slim"]

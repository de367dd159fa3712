"""R's camel package, with its arguments and results, solved exactly. Indices count from 0."""

from ._r.camel_regression import cmr, slim

__all__ = ["cmr", "slim"]

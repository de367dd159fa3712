"""Writes numbers that are read together in one notation."""

import math
from collections.abc import Sequence

_DIGITS = 5
_SMALLEST_FIXED, _LARGEST_FIXED = 1e-4, 1e8


def alike(values: Sequence[float]) -> list[str]:
    """Each to five digits, all with an exponent if any needs one. NaN is left blank."""
    sizes = [abs(value) for value in values if math.isfinite(value) and value != 0]
    has_exponent = any(not _SMALLEST_FIXED <= size < _LARGEST_FIXED for size in sizes)
    return ["" if math.isnan(value) else _written(value, has_exponent) for value in values]


def _written(value: float, has_exponent: bool) -> str:
    if has_exponent:
        return f"{value:.{_DIGITS - 1}e}"
    return f"{value:.0f}" if abs(value) >= 10**_DIGITS - 0.5 else f"{value:#.{_DIGITS}g}".rstrip(".")


def with_error(value: float, error: float) -> str:
    """Both to the same decimal place, which shows three digits of the standard error."""
    size = max(abs(value), error)
    if not (math.isfinite(value) and math.isfinite(error) and error > 0):
        return f"{value:.{_DIGITS}g} ({error:.{_DIGITS}g})"
    power = 0 if _SMALLEST_FIXED <= size < _LARGEST_FIXED else math.floor(math.log10(size))
    value, error, suffix = value / 10.0**power, error / 10.0**power, f"e{power:+03d}" if power else ""
    decimals = min(max(2 - math.floor(math.log10(error)), 0), 8)
    return f"{value:.{decimals}f}{suffix} ({error:.{decimals}f}{suffix})"


def to_error(values: Sequence[float], error: float) -> list[str]:
    """To the decimal place that shows two digits of a standard error."""
    if not (math.isfinite(error) and _SMALLEST_FIXED / 100 <= error < _LARGEST_FIXED):
        return alike(values)
    decimals = max(1 - math.floor(math.log10(error)), 0)
    return ["" if math.isnan(value) else f"{value:z.{decimals}f}" for value in values]

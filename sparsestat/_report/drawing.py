"""What all plots share."""

from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

from .summary import printable

AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def label(name: str, longest: int = 32) -> str:
    text = printable(name)
    return text if len(text) <= longest else f"{text[: longest // 2 - 1]}…{text[-longest // 2 :]}"


def axes(ax: Axes | None, height: float = 4.5) -> Axes:
    return plt.subplots(figsize=(7.5, height), layout="constrained")[1] if ax is None else ax

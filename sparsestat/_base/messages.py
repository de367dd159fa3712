"""Warnings, and the phrases that error messages share."""

import difflib
import inspect
import math
import os
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

# How alike two of our own words must be. They are few, so one that is merely similar is another thing.
TYPO = 0.8
_PACKAGE = f"{Path(__file__).parents[1]}{os.sep}"
_collected: ContextVar[list[Warning] | None] = ContextVar("collected", default=None)
# What other packages call our choices.
_OTHER_VALUES = {
    "lambda.min": "cv", "lambda.1se": "cv_1se", "1se": "cv_1se", "c": "concordance", "elasticnet": "enet",
    "elastic_net": "enet", "l1": "lasso", "l2": "ridge", "l0": "subset", "mgaussian": "gaussian",
    "normal": "gaussian", "logistic": "binomial", "logit": "binomial", "coxph": "cox", "prob": "response",
    "risk": "response", "negbin": "negative_binomial", "nb": "negative_binomial", "polr": "ordinal",
    "lp": "link", "na.omit": "drop", "na.fail": "raise",
}  # fmt: skip


class ConvergenceWarning(UserWarning):
    """Some point of a path missed its tolerance; ``fit.path["converged"]`` says which."""

    __module__ = "sparsestat"


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's own line, however deep in the package the call is."""
    if (collected := _collected.get()) is not None:
        collected.append(category(message))
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[Warning]]:
    """Ours go into the list instead. Unlike `warnings.catch_warnings`, it leaves other threads alone."""
    collected: list[Warning] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def listing(items: Iterable[object], limit: int = 6) -> str:
    shown = [repr(item) for item in items]
    rest = f" and {len(shown) - limit:,} more" if len(shown) > limit else ""
    return ", ".join(shown[:limit]) + rest


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percentage(level: float) -> str:
    """With enough digits to tell it from 100%."""
    decimals = max(1 - math.floor(math.log10(max(100 * (1 - level), 1e-12))), 1)
    return f"{100 * level:.{decimals}f}".rstrip("0").rstrip(".") + "%"


def closest(name: object, known: Iterable[str], likeness: float) -> str | None:
    """The known name that is most alike, or that has the same letters in another order."""
    by_folded, folded = {candidate.casefold(): candidate for candidate in known}, str(name).casefold()
    close = difflib.get_close_matches(folded, by_folded, 1, likeness)
    close += [other for other in by_folded if len(other) == len(folded) and sorted(other) == sorted(folded)]
    return by_folded[close[0]] if close else None


def suggestion(name: object, known: Iterable[str], likeness: float = 0.6) -> str:
    """A sentence with the closest known name, to append to a message; empty if none is close."""
    close = closest(name, known, likeness)
    return "" if close is None else f" Did you mean {close!r}?"


def one_of(argument: str, value: object, allowed: Collection[str]) -> str:
    """The allowed name that `value` spells, in any letter case."""
    if isinstance(value, str) and value.lower() in allowed:
        return value.lower()
    ours = _OTHER_VALUES.get(str(value).lower())
    raise ValueError(
        f"{argument} must be one of {listing(allowed, len(allowed))}; got {value!r}."
        + suggestion(ours if ours in allowed else value, allowed, TYPO)
    )

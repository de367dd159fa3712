"""Lets statsmodels' results predict for the tables that the fit itself takes."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, NoReturn, TypeAlias

import numpy as np
import pandas as pd

from .._base.types import Indices
from .._families.refits.covariance import unwrapped
from .._input.encoder import Encoded
from .._input.frames import is_table
from .._input.genotypes.matrix import Genotypes

Encode: TypeAlias = Callable[[Any, Any, str], Encoded]  # of the rows, any offset, and what to do if unseen


def accept_new_rows(wrapper: Any, encode: Encode, columns: Indices, width: int) -> None:
    """`columns` are those that were selected, of `width`. The results stay of statsmodels' own class."""
    inner = unwrapped(wrapper)
    for name in ("predict", "get_prediction"):
        if hasattr(inner, name):
            setattr(inner, name, partial(_predict, inner, name, encode, columns, width))


def refuse_predictions(wrapper: Any) -> None:
    """The results know nothing of absorbed effects. Their fitted values, within the levels, still work."""
    inner = unwrapped(wrapper)
    inner.predict, inner.get_prediction = partial(_only_fitted, inner), _refuse


def _only_fitted(inner: Any, *arguments: Any, **options: Any) -> Any:
    return _refuse() if arguments or options else type(inner).predict(inner)


def _refuse(*arguments: Any, **options: Any) -> NoReturn:
    raise ValueError(
        "A refit does not hold the absorbed effects, so it cannot predict. Fit its support with lam=0, and "
        "use that fit's predict()."
    )


def _predict(
    inner: Any, name: str, encode: Encode, columns: Indices, width: int, /, *arguments: Any, **options: Any
) -> Any:
    own = partial(getattr(type(inner), name), inner)
    names = list(inner.model.exog_names)[: inner.model.exog.shape[1]]
    keyword = next((key for key in ("exog", "new", "newdata") if key in options), None)
    new = options[keyword] if keyword else next(iter(arguments), None)
    if not _needs_coding(new, names, width):
        return own(*arguments, **options)
    options.pop(keyword or "", None)
    encoded = encode(new, options.pop("offset", None), options.pop("unseen", "raise"))
    exog = np.full((len(encoded.gaps.rows), len(names)), np.nan)
    ones = np.ones((len(encoded.rows), len(names) - len(columns)))
    exog[encoded.gaps.complete] = np.hstack([ones, encoded.columns(columns)])
    options["exog"] = exog if encoded.index is None else pd.DataFrame(exog, encoded.index, names)
    if encoded.offset is None or not encoded.offset.any():
        return own(**options)
    if "offset" in inspect.signature(inner.model.predict).parameters:
        return own(offset=encoded.offset, **options)
    predicted = own(**options)  # of the response less its offset
    if name == "predict":
        return predicted + encoded.offset
    predicted.predicted = predicted.predicted + encoded.offset
    return predicted


def _needs_coding(new: Any, names: list[str], width: int) -> bool:
    """Otherwise it is already the refit's own matrix, which statsmodels takes by position."""
    has_intercept = names[:1] == ["Intercept"]
    if isinstance(new, pd.DataFrame):
        given = list(map(str, new.columns))
        if len(given) != len(names) or (has_intercept and not (new.iloc[:, 0] == 1).all()):
            return True
        return given[has_intercept:] != names[has_intercept:] and not isinstance(new.columns, pd.RangeIndex)
    if is_table(new) or isinstance(new, Genotypes):
        return True
    if np.ndim(new) != 2 or np.shape(new)[1] != width:
        return False
    return width != len(names) or (has_intercept and not (np.asarray(new)[:, 0] == 1).all())

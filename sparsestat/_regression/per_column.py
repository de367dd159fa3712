"""Checks the options that have a value for each column: penalty factors, bounds and groups."""

import numbers
from collections.abc import Hashable, Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from .._base.messages import listing
from .._base.types import Floats, Indices
from .._input.encoder import Encoder
from .._input.matrices import ArrayEncoder, as_numbers
from .._model.model import Method
from .._model.structure import Groups


def penalty_factors(given: object, encoder: Encoder, p: int, method: Method, groups: Groups | None) -> Floats:
    if given is None:
        return np.ones(p)
    factor = _numbers("penalty_factor", given, encoder, 1)
    if not (factor >= 0).all():
        raise ValueError(f"penalty_factor must not be negative or missing; got {factor[~(factor >= 0)][0]}.")
    method.check_factor(factor)
    if groups is not None:
        labels, names = groups
        shared = np.empty(len(names))
        shared[labels] = factor
        if (uneven := shared[labels] != factor).any():
            raise ValueError(
                f"penalty_factor differs within the group {names[labels[uneven][0]]!r}; give a group's "
                "columns one value."
            )
    return factor


def bounds(lower: object, upper: object, encoder: Encoder) -> Floats | None:
    """A row of each, or None if all are infinite."""
    if lower is None and upper is None:
        return None
    rows = []
    for option, given, side in (("lower", lower, -1), ("upper", upper, 1)):
        values = np.full(len(encoder.names), side * np.inf)
        if isinstance(given, numbers.Real) or getattr(given, "shape", None) == ():
            values[:] = as_numbers(given, option)
        elif given is not None:
            values = _numbers(option, given, encoder, side * np.inf)
        if np.isnan(values).any():
            raise ValueError(
                f"{option} is missing for {encoder.names[np.argmax(np.isnan(values))]!r}; for no bound, give "
                f"{side * np.inf}."
            )
        if (wrong := side * values < 0).any():
            raise ValueError(
                f"{option} must be {'at most' if side < 0 else 'at least'} 0, since a path starts with every "
                f"coefficient at zero; got {values[wrong][0]} for {encoder.names[np.argmax(wrong)]!r}. To "
                "hold one away from zero, put that much of its column in the offset."
            )
        rows.append(values + 0.0)  # no negative zero
    return np.array(rows) if np.isfinite(rows).any() else None


def groups(given: object, encoder: Encoder) -> Groups | None:
    """None if every column is on its own. A smooth term's curve is a group, unless it is put in another."""
    curves = encoder.curves()
    if given is None and not curves:
        return None
    names, given = encoder.names, _as_mapping({} if given is None else given)
    if isinstance(given, str):
        if given.lower() != "terms" or isinstance(encoder, ArrayEncoder):
            raise ValueError(
                "groups must be a label for each column, a dict by name, or with a formula or a frame "
                f"'terms'; got {given!r}."
            )
        given = by_term(encoder)
    # A tuple keeps a column that has no group from joining one that is labelled with its name.
    labels: list[Any] = [(name,) for name in names]
    if isinstance(given, Mapping):
        for curve, members in curves.items():
            for j in members:
                labels[j] = (curve,)
        for key, columns in _named_columns("groups", given, encoder):
            if not isinstance(given[key], Hashable) or isinstance(given[key], tuple):
                raise TypeError(
                    f"groups[{key!r}] must be one label, as in {{'a': 1, 'b': 1}}; got {given[key]!r}."
                )
            labels[columns] = [given[key]] * len(labels[columns])
    else:
        vector = np.array(given, dtype=object)
        own = _columns_of_vector("groups", vector.shape, encoder)
        for j, label in zip(own, vector.tolist(), strict=True):
            labels[j] = label
    codes, distinct = pd.factorize(pd.Series(labels, dtype=object))
    if (codes < 0).any():
        raise ValueError(f"groups has no label for {names[np.argmin(codes)]!r}; give it one of its own.")
    titles = [str(label[0] if isinstance(label, tuple) else label) for label in distinct]
    return Groups(codes.astype(np.intp), titles) if len(titles) < len(names) else None


def by_term(encoder: Encoder) -> dict[str, str]:
    """A group for each term of several columns. A smooth term keeps its line and its curve apart."""
    curved = set(chain.from_iterable(encoder.curves().values()))
    return {term: term for term, span in encoder.terms().items() if curved.isdisjoint(span)}


def named_terms(given: Any, encoder: Encoder) -> list[str]:
    """Those that `interactions` names, or names a column of. An indicator of gaps is in no pair."""
    names = [name for name in ([given] if isinstance(given, str) else given) if name not in encoder.left_out]
    named = set(chain.from_iterable(encoder.columns_named(names, "interactions")))
    named.difference_update(encoder.indicators)
    return [term.name for term in encoder.term_list() if not named.isdisjoint(term.columns)]


def for_other_columns(option: str, given: Any, encoder: Encoder, other: Encoder) -> Any:
    """The option as the `other` encoder takes it, which may lack some levels or indicators of the first."""
    given = _as_mapping(given)
    if (not isinstance(given, Mapping) and np.ndim(given) == 0) or encoder.names == other.names:
        return given
    names, by_name = encoder.names, dict[str, Any]()
    if isinstance(given, Mapping):
        for key, columns in _named_columns(option, given, encoder):
            by_name |= dict.fromkeys(names[columns], given[key])
    else:
        own = _columns_of_vector(option, np.shape(given), encoder)
        by_name = {names[j]: value for j, value in zip(own, given, strict=True)}
    return {name: by_name[name] for name in other.names if name in by_name}


def _as_mapping(given: Any) -> Any:
    by_name = isinstance(given, pd.Series) and pd.api.types.infer_dtype(given.index) == "string"
    return given.to_dict() if by_name else given


def _numbers(option: str, given: object, encoder: Encoder, default: float) -> Floats:
    given = _as_mapping(given)
    values = np.full(len(encoder.names), float(default))
    if not isinstance(given, Mapping):
        vector = as_numbers(given, option)
        values[_columns_of_vector(option, vector.shape, encoder)] = vector
        return values
    for key, columns in _named_columns(option, given, encoder):
        value = as_numbers(given[key], f"{option}[{key!r}]")
        if value.ndim:
            raise TypeError(f"{option}[{key!r}] must be one number; got {given[key]!r}.")
        values[columns] = value
    return values


def _columns_of_vector(option: str, shape: tuple[int, ...], encoder: Encoder) -> Indices:
    """It may leave out the indicators of gaps, which the user cannot know beforehand."""
    names = encoder.names
    if encoder.left_out:
        raise ValueError(f"{option} must be a dict by name, since {listing(encoder.left_out)} was left out.")
    if shape == (len(names),):
        return np.arange(len(names))
    own = np.delete(np.arange(len(names)), encoder.indicators)
    if shape != own.shape:
        raise ValueError(
            f"{option} must have one value for each of the {len(own):,} columns "
            f"({listing(names[j] for j in own)}), or be a dict by name; its shape is {shape}."
        )
    return own


def _named_columns(option: str, given: Mapping[Any, Any], encoder: Encoder) -> Iterator[tuple[Any, slice]]:
    """Terms come first, so that a column's own entry overrides its term's."""
    columns = set(encoder.names)
    keys = sorted((key for key in given if key not in encoder.left_out), key=lambda key: str(key) in columns)
    for key, span in zip(keys, encoder.columns_named(keys, option), strict=True):
        yield key, slice(span.start, span.stop)

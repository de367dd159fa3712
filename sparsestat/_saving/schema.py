"""The vocabulary in which the format is declared: each kind of field knows how to be written and read."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from .._base.messages import listing
from .archive import RefusedError

_REQUIRED: Any = object()


@dataclass(frozen=True)
class Kind:
    """`read` takes the stored value and its place in the document, for messages, and trusts neither."""

    write: Callable[[Any], Any]
    read: Callable[[Any, str], Any]


@dataclass(frozen=True)
class Field:
    """A field with a default is left out when it has that value, so older versions still read the file."""

    kind: Kind
    attribute: str | None = None  # where the object keeps it, if not under the field's own name
    default: Any = _REQUIRED  # None, or a number, flag or text


def require(holds: object, problem: str) -> None:
    if not holds:
        raise ValueError(problem)


def checked(write: Callable[[Any], Any], accepts: Callable[[Any], object], expected: str) -> Kind:
    def read(stored: Any, place: str) -> Any:
        if not accepts(stored):
            raise ValueError(f"{place} must be {expected}, but is {stored!r:.60}")
        return write(stored)

    return Kind(write, read)


def _is_number(value: object) -> bool:
    return type(value) in (int, float)


TEXT = checked(str, lambda value: type(value) is str, "text")
FLAG = checked(bool, lambda value: type(value) is bool, "true or false")
NUMBER = checked(float, _is_number, "a number")
POSITIVE = checked(float, lambda value: _is_number(value) and 0 < value < math.inf, "a positive number")
SHARE = checked(float, lambda value: _is_number(value) and 0 <= value <= 1, "between 0 and 1")
ANY = Kind(lambda value: value, lambda stored, place: stored)


def count(lowest: int = 0) -> Kind:
    expected = f"an integer of at least {lowest}"
    return checked(int, lambda value: type(value) is int and lowest <= value < 2**64, expected)


def name_in(known: Collection[str]) -> Kind:
    def read(stored: Any, place: str) -> Any:
        if TEXT.read(stored, place) not in known:
            raise _newer(f"its {place} is {stored!r:.60}")
        return stored

    return Kind(str, read)


def array(dtype: type, dimensions: Collection[int] = (1,)) -> Kind:
    return checked(
        lambda value: np.asarray(value, dtype=dtype),
        lambda value: (
            isinstance(value, np.ndarray)
            and value.dtype.kind == np.dtype(dtype).kind
            and value.ndim in dimensions
        ),
        f"an array of {np.dtype(dtype).name}",
    )


FLOATS, INTEGERS = array(np.float64), array(np.int64)


def optional(kind: Kind) -> Kind:
    return Kind(
        lambda value: None if value is None else kind.write(value),
        lambda stored, place: None if stored is None else kind.read(stored, place),
    )


def list_of(kind: Kind, build: Callable[[Any], Any] = list) -> Kind:
    def read(stored: Any, place: str) -> Any:
        require(isinstance(stored, list), f"{place} must be a list")
        return build(kind.read(item, f"{place}[{i}]") for i, item in enumerate(stored))

    return Kind(lambda values: [kind.write(value) for value in values], read)


def dict_of(kind: Kind, keys: Kind = TEXT) -> Kind:
    def read(stored: Any, place: str) -> Any:
        require(isinstance(stored, dict), f"{place} must be an object")
        return {keys.read(key, place): kind.read(item, f"{place}.{key}") for key, item in stored.items()}

    return Kind(lambda values: {key: kind.write(value) for key, value in values.items()}, read)


def section(build: Callable[..., Any], /, **declared: Kind | Field) -> Kind:
    """A JSON object. It is written from an object's attributes, and `build` takes them as keywords."""
    fields = {key: entry if isinstance(entry, Field) else Field(entry) for key, entry in declared.items()}

    def write(source: Any) -> dict[str, Any]:
        stored = {}
        for key, field in fields.items():
            value = getattr(source, field.attribute or key)
            if not (type(value) is type(field.default) and value == field.default):
                stored[key] = field.kind.write(value)
        return stored

    def read(stored: Any, place: str) -> Any:
        require(isinstance(stored, dict), f"{place} must be an object")
        if unknown := stored.keys() - fields.keys():  # to ignore it might change the predictions
            raise _newer(f"its {place} has {listing(sorted(map(str, unknown))):.200}")
        values = {}
        for key, field in fields.items():
            require(key in stored or field.default is not _REQUIRED, f"{place} lacks {key!r}")
            value = field.kind.read(stored[key], f"{place}.{key}") if key in stored else field.default
            values[field.attribute or key] = value
        return build(**values)

    return Kind(write, read)


def through(kind: Kind, view: Callable[[Any], Any]) -> Kind:
    """For an object whose attributes are not those of its section: `view` gives one that has them."""
    return Kind(lambda value: kind.write(view(value)), kind.read)


def _newer(finding: str) -> RefusedError:
    return RefusedError(
        f"{finding}, which this sparsestat does not know. If a newer one wrote it, upgrade sparsestat."
    )


def _sparse(shape: tuple[int, ...], data: Any, indices: Any, indptr: Any) -> Any:
    """Compiled loops trust the indices, and SciPy's own check skips some when there are no entries."""
    require(len(shape) == 2 and len(indptr) == shape[0] + 1, "a sparse matrix has the wrong shape")
    require(
        indptr[0] == 0 and indptr[-1] == len(data) == len(indices) and (indptr[:-1] <= indptr[1:]).all(),
        "a sparse matrix has inconsistent row starts",
    )
    require(((indices >= 0) & (indices < shape[1])).all(), "a sparse matrix has a column out of range")
    require(np.isfinite(data).all(), "a coefficient is not finite")
    index = np.int32 if max(*shape, len(data)) < 2**31 else np.int64
    matrix = csr_array((data.copy(), indices.astype(index), indptr.astype(index)), shape=(shape[0], shape[1]))
    require(matrix.sorted_indices().has_canonical_format, "a sparse matrix repeats an entry")
    return matrix


SPARSE = section(
    _sparse,
    shape=list_of(count(), tuple),
    values=Field(FLOATS, "data"),
    columns=Field(INTEGERS, "indices"),
    row_starts=Field(INTEGERS, "indptr"),
)

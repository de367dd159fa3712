"""Reads a data frame, a matrix or a vector from R's .rds and .rda files."""

import re
from typing import Any

import numpy as np
import pandas as pd

from .._base.messages import counted, listing, suggestion, warn
from .content import require_distinct, require_shape
from .r_stream import NA_INTEGER, Parser, Type, Value
from .request import ReadRequest
from .spellings import composed

SIGNATURE = re.compile(rb"(RD[XAB][23]\r?\n)?(?:X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n)")
_DAMAGE = (ArithmeticError, AttributeError, EOFError, LookupError, RecursionError, TypeError, ValueError)
_VECTORS = {Type.LOGICAL, Type.INTEGER, Type.DOUBLE, Type.COMPLEX, Type.CHARACTER}
_PACKED = {"bit", "bitwhich", "float32", "nanoival"}  # classes whose numbers are not their values
_SECONDS = {"Date": 86_400.0, "POSIXct": 1.0}

Columns = list[tuple[str, Any]]


class _UnreadableError(Exception):
    """Of a sound object."""


def read_r(content: bytes, request: ReadRequest) -> pd.DataFrame:
    is_workspace = content.startswith(b"RD")
    if is_workspace:
        request.allow_only(["encoding", "name"], "an .rda file")
    else:
        request.allow_only(["encoding"], "an .rds file, which holds one object")
    try:
        value = Parser(content, content.index(b"\n") + 1 if is_workspace else 0, request.encoding).parse()
        name, value = _chosen(value, request.name) if is_workspace else ("x", value)
        return _as_frame(value, name)
    except _UnreadableError as error:
        raise ValueError(str(error)) from None
    except _DAMAGE as error:
        raise ValueError(f"The R data is damaged ({error!s:.80}). Copy or save it again.") from error


def _chosen(workspace: Value, name: str | None) -> tuple[str, Value]:
    objects = {composed(tag): value for tag, value in workspace.data or ()}
    if name is None:
        tables = [tag for tag, value in objects.items() if "data.frame" in _classes(value)]
        matrices = [tag for tag, value in objects.items() if "dim" in value.attributes]
        names = tables or (matrices if len(matrices) == 1 else list(objects))
        if not names:
            raise _UnreadableError("It holds no objects.")
        if len(names) > 1:
            raise _UnreadableError(
                f"It holds the objects {listing(names)}; pick one, as in name={names[0]!r}."
            )
        name = names[0]
    if composed(name) not in objects:
        raise _UnreadableError(
            f"It has no object {name!r}, only {listing(objects)}." + suggestion(name, objects)
        )
    return name, objects[composed(name)]


def _as_frame(value: Value, name: str) -> pd.DataFrame:
    left_out: list[str] = []
    if _expanded(value).type == Type.LIST and not _classes(value) and not _shape(value):
        value = _list_as_table(value, name)
    is_table = "data.frame" in _classes(value)
    if not is_table and _expanded(value).type not in _VECTORS:
        raise _UnreadableError(
            f"The R object {name!r} is not a data frame, a matrix or a vector. Save one of those."
        )
    columns = _columns(value, "" if is_table or len(_shape(value)) == 2 else name, left_out)
    if left_out:
        advice = f"{listing(left_out)} cannot be read as numbers, levels or dates; convert that in R."
        if not columns:
            raise _UnreadableError(advice)
        warn(f"Left out some columns: {advice}")
    _refusing(require_distinct, [label for label, _ in columns], "Rename them in R.")
    n = len(columns[0][1]) if columns else 0
    if any(len(cells) != n for _, cells in columns):
        raise ValueError("its columns differ in length")
    frame = pd.DataFrame(dict(enumerate(cells for _, cells in columns)))
    frame.columns = pd.Index([label or f"Unnamed: {j}" for j, (label, _) in enumerate(columns)])
    rows = _row_names(value)
    return frame.set_axis(pd.Index(rows)) if columns and rows is not None else frame


def _list_as_table(value: Value, name: str) -> Value:
    """Such as list(x = a matrix, y = a vector), if its members have the same rows."""
    labels, members = _texts(value.attributes.get("names")), _expanded(value).data
    heights = {
        (_shape(member) or [len(plain.data)])[0] if (plain := _expanded(member)).type in _VECTORS else 0
        for member in members
    }
    if len(heights) != 1 or heights == {0} or not labels or not all(labels):
        raise _UnreadableError(
            f"The R object {name!r} is a list of {listing(labels) or counted(len(members), 'unnamed member')}"
            ", which are not named vectors or matrices with the same rows. Save a data frame or a matrix."
        )
    table = {"names": value.attributes["names"], "class": Value(Type.CHARACTER, ["data.frame"])}
    return Value(Type.LIST, members, table)


def _refusing(check: Any, *arguments: Any) -> None:
    """A failed check is no sign of damage."""
    try:
        check(*arguments)
    except ValueError as error:
        raise _UnreadableError(str(error)) from None


def _columns(value: Value, name: str, left_out: list[str]) -> Columns:
    """A matrix or a table inside a column gives several, named as write.csv() names them."""
    prefix, shape = f"{name}." * bool(name), _shape(value)
    if "data.frame" in _classes(value):
        members = _expanded(value).data
        names = _texts(value.attributes.get("names")) or [f"x{j + 1}" for j in range(len(members))]
        parts = [(prefix + (label or ""), member) for label, member in zip(names, members, strict=True)]
        return [column for label, member in parts for column in _columns(member, label, left_out)]
    cells = _cells(value) if len(shape) <= 2 else None
    if cells is None:
        left_out.append(name)
        return []
    if len(shape) < 2 or (shape[1] == 1 and name):
        return [(name, cells)]
    (n, p), labels = shape, _texts(_dimnames(value, 1))
    if min(n, p) < 0 or n * p != len(cells):
        raise ValueError("a matrix does not have its shape")
    _refusing(require_shape, n, p)
    labels = labels or [None] * p
    return [
        (prefix + (labels[j] or f"{'x' * (not name)}{j + 1}"), cells[j * n : (j + 1) * n]) for j in range(p)
    ]


def _cells(value: Value) -> Any:
    """By position, whatever else the class says; or None."""
    classes, plain = _classes(value), _expanded(value)
    if (value.is_s4 and "factor" not in classes) or classes & _PACKED:
        return None
    if plain.type == Type.LIST and classes <= {"AsIs", "list"}:
        return np.fromiter(map(_cells, plain.data), object, len(plain.data))
    if plain.type not in _VECTORS:
        return None
    if plain.type == Type.CHARACTER:
        codes = set(_texts(value.attributes.get("na_values")))
        return np.array([None if text in codes else text for text in _texts(plain)], dtype=object)
    numbers = plain.data.astype(plain.data.dtype.newbyteorder("="))
    if plain.type == Type.COMPLEX:
        return numbers.view(complex)
    if "integer64" in classes:
        numbers = numbers.view(np.int64)
    gaps = np.isnan(numbers) if numbers.dtype.kind == "f" else numbers == np.iinfo(numbers.dtype).min
    gaps |= _is_declared_missing(numbers, value)
    if "factor" in classes:
        return _factor(np.where(gaps, 0, numbers).astype(np.intp), value)
    for kind in classes & _SECONDS.keys():
        seconds = (
            np.where(gaps | ~(np.abs(numbers) < 9e12 / _SECONDS[kind]), np.nan, numbers) * _SECONDS[kind]
        )
        return np.rint(seconds * 1e6).astype("timedelta64[us]") + np.datetime64(0, "us")
    if plain.type == Type.LOGICAL:
        return pd.arrays.BooleanArray(numbers != 0, gaps) if gaps.any() else numbers != 0
    if numbers.dtype.kind == "f":
        numbers[gaps] = np.nan  # R's NA is a signalling NaN
        return numbers
    return pd.arrays.IntegerArray(numbers.astype(np.int64), gaps) if gaps.any() else numbers.astype(np.int64)


def _is_declared_missing(numbers: Any, value: Value) -> Any:
    """haven keeps SPSS's codes for a missing answer among the numbers, and lists them in two attributes."""
    is_missing = np.zeros(len(numbers), dtype=bool)
    if "factor" in _classes(value):  # its numbers are no longer those codes
        return is_missing
    if "na_values" in value.attributes:
        is_missing |= np.isin(numbers, _expanded(value.attributes["na_values"]).data)
    if "na_range" in value.attributes:
        lowest, highest = _expanded(value.attributes["na_range"]).data
        is_missing |= (lowest <= numbers) & (numbers <= highest)
    return is_missing


def _factor(codes: Any, value: Value) -> pd.Categorical:
    """A level that is NA is a level, as in R's models."""
    levels = _texts(value.attributes.get("levels"))
    absent = "<NA>" if "NA" in levels else "NA"
    positions, distinct = pd.factorize(np.array([absent if one is None else one for one in levels], object))
    if (codes < 0).any():
        raise ValueError("a factor has a negative code")
    return pd.Categorical.from_codes(
        np.append(-1, positions)[codes], pd.Index(list(distinct)), ordered="ordered" in _classes(value)
    )


def _expanded(value: Value) -> Value:
    """Without its attributes, a vector that R stored in a compact form."""
    if value.type != Type.ALTREP:
        return value
    description, state = value.data
    kind = description.data[0][1].data
    if kind in ("compact_intseq", "compact_realseq"):
        n, first, step = state.data.tolist()
        _refusing(require_shape, int(n), 1)
        sequence = first + step * np.arange(int(n))
        return (
            Value(Type.INTEGER, sequence.astype(np.int32)) if "int" in kind else Value(Type.DOUBLE, sequence)
        )
    if kind.startswith("wrap_"):
        return _expanded(state.data[0] if state.type == Type.LIST else state.data[0][1])
    if kind == "deferred_string":
        numbers = _cells(Value((inner := _expanded(state.data[0][1])).type, inner.data))
        scipen = int(state.data[1][1].data[0])
        spelt = [None if pd.isna(one) else _spelt(one, inner.type, scipen) for one in numbers.tolist()]
        return Value(Type.CHARACTER, spelt)
    return Value(Type.S4)  # some package's own


def _spelt(number: float, kind: Type, scipen: int) -> str:
    """As as.character() does: 15 digits, in scientific notation if that is shorter by over `scipen`."""
    if kind == Type.INTEGER or np.isinf(number):
        return str(number).title()
    rounded = float(f"{number:.15g}") + 0.0
    scientific = np.format_float_scientific(rounded, trim="-")
    # In fixed notation, no digit before the point is rounded away.
    fixed = f"{number:.0f}" if abs(number) >= 1e15 else np.format_float_positional(rounded, trim="-")
    return fixed if len(fixed) <= len(scientific) + scipen else scientific


def _texts(value: Value | None) -> list[Any]:
    if value is None or (plain := _expanded(value)).type != Type.CHARACTER:
        return []
    for text in plain.data:
        if text and not text.isascii() and re.search("[\udc80-\udcff]", text):
            raise _UnreadableError(
                f"The text {text[:40]!a} is not in the file's encoding; name another, as in "
                "encoding='latin-1'."
            )
    return [text and composed(text) for text in plain.data]


def _classes(value: Value) -> set[str]:
    return set(_texts(value.attributes.get("class")))


def _shape(value: Value) -> list[int]:
    return list(map(int, _expanded(value.attributes["dim"]).data)) if "dim" in value.attributes else []


def _dimnames(value: Value, axis: int) -> Value | None:
    return _expanded(value.attributes["dimnames"]).data[axis] if "dimnames" in value.attributes else None


def _row_names(value: Value) -> Any:
    """None if the rows are merely numbered."""
    if "row.names" not in value.attributes:
        names = None if "data.frame" in _classes(value) else value.attributes.get("names")
        return _texts(_dimnames(value, 0) or names) or None
    rows = _expanded(value.attributes["row.names"])
    if rows.type == Type.CHARACTER:
        return _texts(rows)
    is_automatic = NA_INTEGER in rows.data[:1] or np.array_equal(rows.data, np.arange(len(rows.data)) + 1)
    return None if is_automatic else rows.data.astype(np.int64)

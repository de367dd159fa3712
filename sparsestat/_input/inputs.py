"""The user's data, response and vectors, with several imputations of one table stacked."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._base.messages import listing
from .._base.types import Floats, Indices
from .foreign import as_column, row_labels, to_pandas
from .frames import as_floats, as_frame, has_numeric_dtype, is_table, locate
from .genotypes.matrix import Genotypes
from .matrices import MatrixRows, as_matrix, as_vector


@dataclass(frozen=True)
class Inputs:
    """References to the user's objects. With a formula, `y` is None."""

    formula: str | None
    data: Any
    y: Any
    weights: Any
    offset: Any
    missing: str
    response_kind: str = "numbers"
    cluster: Any = None
    unstacked: "Inputs | None" = None  # with the list of frames, if these are several tables stacked

    @property
    def n_tables(self) -> int:
        return 1 if self.unstacked is None else len(self.unstacked.data)

    @property
    def first_table(self) -> Any:
        return self.data if self.unstacked is None else self.unstacked.data[0]

    @property
    def vectors(self) -> dict[str, Any]:
        """By argument. Each is a value for every row, a column's name or None."""
        return {"y": self.y, "weights": self.weights, "offset": self.offset, "cluster": self.cluster}

    def stacked(self) -> "Inputs":
        """If the data is a list of tables, each follows the last, and the vectors are repeated to match."""
        if not (isinstance(self.data, list | tuple) and self.data and all(map(is_table, self.data))):
            return self
        frames = [as_frame(table, f"Table {k + 1}") for k, table in enumerate(self.data)]
        if len(frames[0]) == 1:
            raise TypeError("A list stands for several whole tables; make one DataFrame of a list of rows.")
        if len(frames) == 1:
            return replace(self, data=frames[0])
        for k, frame in enumerate(frames[1:], 2):
            if difference := _difference(frames[0], frame):
                raise ValueError(
                    f"The tables must be completed copies of one table, but table {k} {difference}."
                )
        index = frames[0].index
        vectors = {name: _repeated(values, name, index, len(frames)) for name, values in self.vectors.items()}
        data = pd.concat(frames, keys=range(1, len(frames) + 1), names=["imputation"])
        return replace(self, data=data, unstacked=replace(self, data=frames), **vectors)

    def take(self, rows: Indices) -> "Inputs":
        """Those rows of each table. They must be complete, and a matrix is not copied."""
        unstacked = self.unstacked
        if unstacked is not None:
            starts = len(self.first_table) * np.arange(self.n_tables)
            unstacked = replace(unstacked, data=[frame.iloc[rows] for frame in unstacked.data])
            rows = np.add.outer(starts, rows).ravel()
        if is_table(self.data):
            data: Any = as_frame(self.data, "data").iloc[rows]
        elif isinstance(self.data, Genotypes):
            data = self.data[rows]
        else:
            data = MatrixRows(as_matrix(self.data, "X"), rows)
        vectors = {name: _taken(values, rows) for name, values in self.vectors.items()}
        return replace(self, data=data, unstacked=unstacked, **vectors)


def require_same_order(values: Any, argument: str, index: "pd.Index[Any] | None") -> None:
    """Rows are matched by position, which is wrong if the labels say that one side was shuffled."""
    if index is None or (labels := row_labels(values)) is None or labels.equals(index):
        return
    if len(labels) == len(index) and labels.isin(index).all():
        raise ValueError(
            f"{argument} has the data's row labels in another order. Align it with .loc[data.index], "
            "or pass .to_numpy() to match rows by position."
        )


def named_column(name: str, argument: str, frame: pd.DataFrame | None) -> Any:
    if frame is None:
        raise TypeError(f"{argument}={name!r} names a column, but the data is a matrix; pass a vector.")
    return frame.iloc[:, locate(frame, [name], "The data")[0]]


def row_vector(values: Any, argument: str, n: int, frame: pd.DataFrame | None) -> Floats:
    """A number per row, given as a vector or as a column's name."""
    if isinstance(values, str):
        return as_vector(named_column(values, argument, frame), f"{argument}={values!r}", n)
    require_same_order(values, argument, None if frame is None else frame.index)
    return as_vector(values, argument, n)


def _difference(first: pd.DataFrame, other: pd.DataFrame) -> str | None:
    if len(unshared := first.columns.symmetric_difference(other.columns)):
        return f"and the first differ in the columns {listing(unshared)}; give them the same ones"
    if len(other) != len(first):
        return f"has {len(other):,} rows and the first has {len(first):,}; give them the same ones"
    if not other.index.equals(first.index):
        return (
            "has other row labels than the first. Put the rows in one order, and if only their labels "
            "differ, call reset_index(drop=True) on each"
        )
    is_numeric, is_also = (table.dtypes.map(has_numeric_dtype) for table in (first, other[first.columns]))
    if len(changed := first.columns[is_numeric != is_also]):
        return f"and the first do not both have numbers in {listing(changed)}; give them the same type"
    # Imputation changes some of a column's values, where sorting moves most of them and changes none.
    numbers = first.columns[is_numeric.to_numpy(dtype=bool)]
    a, b = as_floats(first[numbers]), as_floats(other[numbers])
    is_moved = ((a != b).mean(axis=0) > 0.5) & (np.sort(a, axis=0) == np.sort(b, axis=0)).all(axis=0)
    if is_moved.any():
        return f"has the values of {listing(numbers[is_moved])} in another order; sort the rows alike"
    is_continuous = first[numbers].nunique().to_numpy() > len(first) / 2
    if is_continuous.any() and ((a != b).mean(axis=0)[is_continuous] > 0.95).all():
        varying = first.columns[first.nunique() > 1]
        if not any(first[name].equals(other[name]) for name in varying):
            return "shares hardly a value with the first. To fit different rows together, use pandas.concat"
    return None


def _repeated(values: Any, argument: str, index: "pd.Index[Any]", count: int) -> Any:
    if values is None or isinstance(values, str):
        return values
    require_same_order(values, argument, index)
    values = to_pandas(values)
    if np.shape(values)[:1] != (len(index),):
        raise ValueError(
            f"{argument} must have one value for each of the {len(index):,} rows of one table; its shape is "
            f"{np.shape(values)}."
        )
    taken = _taken(values, np.tile(np.arange(len(index)), count))
    return taken.reset_index(drop=True) if isinstance(taken, pd.Series | pd.DataFrame) else taken


def _taken(values: Any, rows: Indices) -> Any:
    """By position. The name of a column stays as it is."""
    if values is None or isinstance(values, str):
        return values
    values = as_column(to_pandas(values))
    if isinstance(values, pd.Series | pd.DataFrame):
        return values.take(rows)
    return values[rows] if hasattr(values, "shape") else [values[i] for i in rows]

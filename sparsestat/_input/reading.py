"""Reads what the user passed into a dataset."""

from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from .._base.checks import refuse
from .._base.messages import warn
from .._base.types import Floats, Indices
from .._design.sample import Copies, Sample, Survival
from .._files.identifiers import has_long
from .absorbed import add_absorbed_gaps
from .dataset import IMPUTE, Dataset
from .encoder import Encoded, Encoder
from .foreign import to_pandas
from .gaps import Gaps, out_of_range
from .inputs import Inputs, named_column, require_same_order, row_vector
from .labels import as_labels
from .responses import READERS, Response


def read_dataset(inputs: Inputs, encoder: Encoder, *, scan: bool = False) -> Dataset:
    """An array is searched for missing values only with `scan`, or where the fit would not visit every row.

    Otherwise its column moments show whether there are any, which saves a pass.
    """
    data = encoder.accept(inputs.data)
    n, frame = data.shape[0], data if isinstance(data, pd.DataFrame) else None
    for argument, values in inputs.vectors.items():
        encoder.require_order(data, values, argument)
    response, gaps = _response(inputs, encoder, n, frame), Gaps(n, inputs.n_tables)
    response.add_gaps(gaps)
    strata = encoder.strata(frame)
    if strata is not None:
        gaps.add("strata()", strata.isna().to_numpy())
    clusterings = _clusterings(inputs.cluster, encoder, n, frame)
    for labels in clusterings:
        gaps.add("cluster", labels < 0)
    if frame is not None:
        add_absorbed_gaps(encoder.absorbed_terms, frame, gaps, "data")
    weights = _weights(inputs.weights, response, n, frame, gaps)
    has_weight, offset = (weights > 0) & ~gaps.rows, np.zeros(n)
    if inputs.offset is not None:
        offset = row_vector(inputs.offset, "offset", n, frame)
        gaps.scan_offset(offset, inputs.offset if isinstance(inputs.offset, str) else "offset", ~has_weight)
    n_lacking_outcome = gaps.count
    encoded = encoder.training(data, gaps, has_weight, scan or bool(gaps.names) or not weights.all())
    could_fill = inputs.missing != "impute" and gaps.count > n_lacking_outcome
    _require_enough(encoded, weights, inputs.missing, could_fill)

    at = gaps.complete
    if encoded.offset is not None:
        offset += encoded.offset
    if inputs.response_kind == "classes" and offset[at].any():
        raise ValueError("An offset adds the same to every class, so it has no effect; leave it out.")
    response = response.seen_in(at)
    y, weights, offset = response.values[at], weights[at], offset[at]
    size = max(np.abs(y).max(), np.abs(offset).max(where=has_weight[at], initial=0))
    if size > 1e140 or 0 < size < 1e-140:
        raise out_of_range([response.name])
    survival, stratum_names = _survival(response, strata, at)
    heaviest = float(weights.max())
    clusters, crossed, *_ = *(codes[at] for codes in clusterings), None, None
    sample = Sample(
        encoded.matrix,
        encoded.rows,
        y,
        weights / heaviest,
        offset,
        survival,
        heaviest,
        clusters=clusters,
        crossed_clusters=crossed,
        is_shift_free=survival is not None or response.is_ordered,
        copies=_copies(inputs.n_tables, weights, clusters),
    )
    complete = encoder.within(sample, data, at)
    return Dataset(inputs, encoder, response, complete, at, gaps, encoded.index, stratum_names, could_fill)


def _response(inputs: Inputs, encoder: Encoder, n: int, frame: pd.DataFrame | None) -> Response:
    read, has_labels = READERS[inputs.response_kind], inputs.response_kind in ("classes", "ordered")
    if frame is not None and (in_formula := encoder.response(frame, has_labels)):
        values, name = in_formula
        return read(values, name, f"The response {name!r}", n)
    if isinstance(inputs.y, str):
        raise TypeError(f"y must be a vector; to name a column, write fit('{inputs.y} ~ .', data).")
    require_same_order(inputs.y, "y", None if frame is None else frame.index)
    y = to_pandas(inputs.y)
    label = y.name if isinstance(y, pd.Series) else None
    return read(y, "y" if label is None else str(label), "y", n)


def _weights(given: Any, response: Response, n: int, frame: pd.DataFrame | None, gaps: Gaps) -> Floats:
    """Times any trials. The rows that lack one are added to `gaps`."""
    weights = np.ones(n)
    if given is not None:
        weights = row_vector(given, "weights", n, frame)
        gaps.scan(weights[:, None], [given if isinstance(given, str) else "weights"])
    if (weights < 0).any():
        raise ValueError(f"weights must not be negative; the smallest is {np.nanmin(weights):g}.")
    return weights if response.trials is None else weights * response.trials


def _survival(
    response: Response, strata: "pd.Series[str] | None", rows: Indices
) -> tuple[Survival | None, list[str] | None]:
    """Of those rows, with the names of any strata."""
    if response.times is None:
        return None, None
    times, starts = response.times[rows], None if response.starts is None else response.starts[rows]
    if strata is None:
        return Survival(times, np.zeros(len(rows), dtype=np.intp), starts), None
    codes, names = pd.factorize(strata.iloc[rows], sort=True)
    return Survival(times, codes, starts), names.tolist()


def _copies(n_tables: int, weights: Floats, clusters: Indices | None) -> Copies | None:
    if n_tables == 1:
        return None
    for what, values in (("rows of zero weight", weights > 0), ("clusters", clusters)):
        if values is not None and np.ptp(values.reshape(n_tables, -1).astype(int), axis=0).any():
            raise ValueError(f"The tables differ in their {what}; give them the same ones.")
    return Copies(n_tables, *np.divmod(np.arange(len(weights)), len(weights) // n_tables))


def _clusterings(given: Any, encoder: Encoder, n: int, frame: pd.DataFrame | None) -> list[Indices]:
    """For each way of clustering, a number for each row, which is -1 where it is missing."""
    if frame is not None and (in_formula := encoder.clusters(frame)):
        refuse("cluster=", given is not None, "when the formula has cluster()")
        ways = [_cluster_codes(labels, n) for labels in in_formula]
        return sorted(ways, key=lambda codes: -codes.max())  # the folds keep the first whole
    if isinstance(given, str):
        given = named_column(given, "cluster", frame)
    elif given is None:
        return []
    else:
        require_same_order(given, "cluster", None if frame is None else frame.index)
    return [_cluster_codes(given, n)]


def _cluster_codes(given: Any, n: int) -> Indices:
    labels = as_labels(given)
    if labels.shape not in ((n,), (n, 1)):
        raise ValueError(
            f"cluster must have a label for each of the {n:,} rows; its shape is {labels.shape}."
        )
    codes, distinct = pd.factorize(labels.ravel())
    if infer_dtype(distinct) == "floating" and has_long(distinct):
        warn(
            "cluster has floats of 16 digits or more, so different ids may have been rounded to one. Read "
            "that column as text, or with dtype='Int64'."
        )
    return codes


def _require_enough(encoded: Encoded, weights: Floats, missing: str, could_fill: bool) -> None:
    gaps = encoded.gaps
    if missing == "raise":
        gaps.refuse("pass missing='drop'" + " or 'impute'" * could_fill)
    usable = np.count_nonzero(weights[gaps.complete]) // gaps.n_tables
    if usable < 2:
        raise ValueError(
            f"A fit needs at least 2 complete rows with positive weight; got {usable}."
            f"{gaps.explanation()}{IMPUTE * could_fill}"
        )
    if encoded.matrix.shape[1] == 0:
        raise ValueError("The model has no predictors; give it at least one column.")

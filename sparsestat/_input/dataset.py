"""From what the user passed to one sample with names."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from .._base.checks import refuse
from .._base.messages import listing, warn
from .._base.types import Floats, Indices
from .._design.sample import Copies, Sample, Survival
from .._design.storage.products import ProductStorage
from .._files.identifiers import has_long
from .absorbed import add_absorbed_gaps, learn_effects
from .encoder import Encoded, Encoder
from .foreign import to_pandas
from .formula.encoder import FormulaEncoder
from .formula.evaluator import COLUMN_PREFIX
from .formula.expression import Compiler, Scope
from .formula.parser import Formula, parse
from .formula.traps import check_columns
from .frames import as_frame, is_table, locate
from .gaps import Gaps
from .genotypes.encoder import GenotypeEncoder
from .genotypes.matrix import Genotypes
from .genotypes.variants import Variants
from .inputs import Inputs, require_same_order
from .labels import as_labels
from .matrices import ArrayEncoder, as_vector
from .responses import READERS, Response

_NOTABLE_LOSS = 1 / 20  # of the rows
_IMPUTE = " To keep the rows that lack only predictors, pass missing='impute'."


@dataclass(frozen=True)
class Description:
    """What a fit remembers of its data: no observations."""

    encoder: Encoder
    formula: str | None
    response_name: str
    response_labels: list[str] | None
    classes: tuple[Any, ...] | None
    weighted: bool
    offset: str | bool  # the column that holds it, or whether there is one
    n_obs: int
    n_missing: int
    n_weightless: int
    trials: float  # the observations behind the rows, which a likelihood's weights count
    n_events: int | None = None  # in survival data
    fractional_counts: bool = False  # whether weights that are not whole numbers were read as counts
    n_clusters: int | None = None
    n_tables: int = 1  # of which the other counts describe one
    crossed_clusters: bool = False  # whether they go two ways, of which `n_clusters` counts the fewer

    @property
    def n_absorbed(self) -> int:
        return 0 if self.encoder.absorbed is None else self.encoder.absorbed.freedom

    @property
    def outputs(self) -> "pd.Index[Any] | None":
        """The responses or the classes, if each has its own coefficients."""
        return None if self.response_labels is None else pd.Index(self.classes or self.response_labels)

    @property
    def predicted(self) -> "pd.Index[Any] | None":
        """The responses or the classes, for predictions that have a column for each."""
        return self.outputs if self.classes is None else pd.Index(self.classes)


@dataclass(frozen=True)
class Dataset:
    inputs: Inputs
    encoder: Encoder
    response: Response
    complete: Sample  # the rows with no missing value, whatever their weight
    positions: Indices  # of those rows in the data
    gaps: Gaps
    index: "pd.Index[Any] | None"
    strata: list[str] | None  # their names, by number
    n_lacking_outcome: int = 0  # the rows that lack something other than a predictor

    @property
    def counted(self) -> Indices:
        """Which complete rows have weight."""
        return np.flatnonzero(self.complete.weights > 0)

    @property
    def sample(self) -> Sample:
        return self.complete.take(self.counted)

    @property
    def row_trials(self) -> Floats | None:
        """Of each row of `sample`, if the response is counts of events and non-events."""
        trials = self.response.trials
        return None if trials is None else trials[self.positions[self.counted]]

    @property
    def n_clusters(self) -> int | None:
        return None if self.complete.clusters is None else self.sample.n_clusters

    def tables(self) -> list["Dataset"]:
        """Each of several imputations by itself, or else this one."""
        if self.complete.copies is None or self.index is None:
            return [self]
        return [
            replace(self, complete=sample, positions=positions)
            for sample, positions in zip(
                self.complete.tables(), np.split(self.positions, self.inputs.n_tables), strict=True
            )
        ]

    def for_encoder(self, encoder: Encoder) -> "Dataset":
        """With the columns of a model whose base encoder read these rows."""
        if encoder is self.encoder:
            return self
        sample = self.complete
        products = ProductStorage.after(sample.columns(np.arange(sample.p)), encoder.pairs)
        return replace(self, encoder=encoder, complete=sample.on_matrix(products))

    def warn_of_dropped_rows(self) -> None:
        gaps = self.gaps
        are_many = gaps.count > _NOTABLE_LOSS * len(gaps.rows) / gaps.n_tables
        gaps.warn_dropped(
            _IMPUTE if are_many and _could_fill(self.inputs, gaps, self.n_lacking_outcome) else ""
        )

    def description(self, observations: float, fractional_counts: bool) -> Description:
        inputs, response, n = self.inputs, self.response, len(self.counted)
        m = inputs.n_tables
        return Description(
            encoder=self.encoder,
            formula=inputs.formula,
            response_name=response.name,
            response_labels=response.labels,
            classes=response.classes,
            weighted=inputs.weights is not None,
            offset=inputs.offset if isinstance(inputs.offset, str) else inputs.offset is not None,
            n_obs=n // m,
            n_missing=self.gaps.count,
            n_weightless=(self.complete.n - n) // m,
            n_tables=m,
            trials=observations,
            fractional_counts=fractional_counts,
            n_clusters=self.n_clusters,
            crossed_clusters=self.complete.crossed_clusters is not None,
            n_events=None if response.times is None else round(self.complete.y[self.counted].sum() / m),
        )


def make_encoder(inputs: Inputs, intercept: bool, caller: Mapping[str, Any]) -> Encoder:
    imputes = inputs.missing == "impute"
    if inputs.formula is None and isinstance(inputs.data, Genotypes):
        return _genotype_encoder(inputs.data, intercept, imputes)
    if inputs.formula is None and not is_table(inputs.data):
        return ArrayEncoder(imputes=imputes)
    frame = as_frame(inputs.first_table, "X" if inputs.formula is None else "data")
    named = {value for value in (inputs.weights, inputs.offset, inputs.cluster) if isinstance(value, str)}
    if inputs.formula is None:
        return _frame_encoder(frame, named, intercept, imputes)
    compiler = Compiler(frame, caller)
    formula, written = parse(inputs.formula, compiler, named)
    _require_survival_family(formula, inputs.response_kind == "survival")
    check_columns(formula, frame, written, inputs.response_kind in ("binary", "classes", "ordered"))
    formula = replace(formula, intercept=(intercept and formula.intercept) or bool(formula.absorbed))
    return FormulaEncoder(formula, compiler.scope, frame, imputes)


def _frame_encoder(
    frame: pd.DataFrame, left_out: Collection[str], intercept: bool, imputes: bool
) -> FormulaEncoder:
    terms: Any = [(name,) for name in frame.columns.tolist() if name not in left_out]
    formula = Formula(None, terms, intercept, [])
    check_columns(formula, frame, ())
    return FormulaEncoder(formula, Scope(), frame, imputes)


def _genotype_encoder(genotypes: Genotypes, intercept: bool, imputes: bool) -> GenotypeEncoder:
    frame = genotypes._covariates
    covariates = (
        None if frame is None or frame.shape[1] == 0 else _frame_encoder(frame, (), intercept, imputes)
    )
    return GenotypeEncoder(Variants.of(genotypes.variants, genotypes._means()), covariates)


def _require_survival_family(formula: Formula, is_cox: bool) -> None:
    if not is_cox and (formula.strata or str(formula.response).startswith("Surv(")):
        raise ValueError("Surv() and strata() are for survival times; pass family='cox'.")


def _named_column(name: str, argument: str, frame: pd.DataFrame | None) -> Any:
    if frame is None:
        raise TypeError(f"{argument}={name!r} names a column, but the data is a matrix; pass a vector.")
    return frame.iloc[:, locate(frame, [name], "The data")[0]]


def row_vector(values: Any, argument: str, n: int, frame: pd.DataFrame | None) -> Floats:
    """A number per row, given as a vector or as a column's name."""
    if isinstance(values, str):
        return as_vector(_named_column(values, argument, frame), f"{argument}={values!r}", n)
    require_same_order(values, argument, None if frame is None else frame.index)
    return as_vector(values, argument, n)


def read_dataset(inputs: Inputs, encoder: Encoder, *, scan: bool = False) -> Dataset:
    """An array is searched for missing values only with `scan`, or where the fit would not visit every row.

    Otherwise its column moments show whether there are any, which saves a pass.
    """
    data = encoder.accept(inputs.data)
    n, frame = data.shape[0], data if isinstance(data, pd.DataFrame) else None
    for argument, values in (
        ("y", inputs.y),
        ("weights", inputs.weights),
        ("offset", inputs.offset),
        ("cluster", inputs.cluster),
    ):
        encoder.require_order(data, values, argument)
    response = _response(inputs, encoder, n, frame)
    name, y = response.name, response.values
    gaps = Gaps(n, inputs.n_tables)
    columns = y if y.ndim == 2 else y[:, None]
    gaps.scan(
        columns, [name] * columns.shape[1] if response.classes is not None else response.labels or [name]
    )
    strata = encoder.strata(frame)
    if strata is not None:
        gaps.add("strata()", strata.isna().to_numpy())
    clusterings = _clusterings(inputs.cluster, encoder, n, frame)
    for labels in clusterings:
        gaps.add("cluster", labels < 0)
    if frame is not None:
        add_absorbed_gaps(absorbed_terms(encoder), frame, gaps, "data")
    weights, offset = np.ones(n), np.zeros(n)
    if inputs.weights is not None:
        weights = row_vector(inputs.weights, "weights", n, frame)
        gaps.scan(weights[:, None], [inputs.weights if isinstance(inputs.weights, str) else "weights"])
    if (weights < 0).any():
        raise ValueError(f"weights must not be negative; the smallest is {np.nanmin(weights):g}.")
    if response.trials is not None:
        weights *= response.trials
    has_weight = (weights > 0) & ~gaps.rows
    if inputs.offset is not None:
        offset = row_vector(inputs.offset, "offset", n, frame)
        gaps.scan_offset(offset, inputs.offset if isinstance(inputs.offset, str) else "offset", ~has_weight)
    n_lacking_outcome = gaps.count
    encoded = encoder.training(data, gaps, has_weight, scan or bool(gaps.names) or not weights.all())
    _require_enough(encoded, weights, inputs, n_lacking_outcome)

    at = gaps.complete
    if encoded.offset is not None:
        offset += encoded.offset
    if inputs.response_kind == "classes" and offset[at].any():
        raise ValueError("An offset adds the same to every class, so it has no effect; leave it out.")
    response, survival, levels = response.seen_in(at), None, None
    y = response.values
    if response.times is not None:
        codes, levels = (
            (np.zeros(len(at)), None) if strata is None else pd.factorize(strata.iloc[at], sort=True)
        )
        starts = None if response.starts is None else response.starts[at]
        survival = Survival(response.times[at].astype(float), codes.astype(np.intp), starts)
    size = max(np.abs(y[at]).max(), np.abs(offset[at]).max(where=has_weight[at], initial=0))
    if size > 1e140 or 0 < size < 1e-140:
        raise out_of_range([name])
    heaviest = float(weights[at].max())
    clusters, crossed, *_ = *(codes[at] for codes in clusterings), None, None
    complete = Sample(
        encoded.matrix,
        encoded.rows,
        y[at],
        weights[at] / heaviest,
        offset[at],
        survival,
        heaviest,
        clusters=clusters,
        crossed_clusters=crossed,
        is_shift_free=survival is not None or response.is_ordered,
        copies=_copies(inputs.n_tables, weights[at], clusters),
    )
    if frame is not None and absorbed_terms(encoder):
        complete = _within(complete, encoder, frame, at)
    return Dataset(
        inputs,
        encoder,
        response,
        complete,
        at,
        gaps,
        encoded.index,
        None if levels is None else levels.tolist(),
        n_lacking_outcome,
    )


def absorbed_terms(encoder: Encoder) -> tuple[tuple[str, ...], ...]:
    return encoder.formula.absorbed if isinstance(encoder, FormulaEncoder) else ()


def _within(sample: Sample, encoder: Encoder, frame: pd.DataFrame, rows: Indices) -> Sample:
    """With the absorbed effects taken out. The first call learns them."""
    counted, columns = np.flatnonzero(sample.weights), np.arange(sample.p)
    if encoder.absorbed is None:
        refuse("A bar in the formula", sample.y.ndim > 1, "to several responses")
        refuse("A bar in the formula", sample.n_tables > 1, "to several imputations")
        encoder.absorbed = learn_effects(absorbed_terms(encoder), frame, rows[counted], sample.take(counted))
    levels = encoder.absorbed.levels(frame, rows, "baseline")
    return replace(
        sample.on(encoder.absorbed.within(sample.columns(columns), levels, columns)),
        offset=sample.offset + encoder.absorbed.offset(levels),
        absorbed=levels,
        absorbed_share=encoder.absorbed.freedom / len(counted),
    )


def _copies(n_tables: int, weights: Floats, clusters: Indices | None) -> Copies | None:
    if n_tables == 1:
        return None
    for what, values in (("rows of zero weight", weights > 0), ("clusters", clusters)):
        if values is not None and np.ptp(values.reshape(n_tables, -1).astype(int), axis=0).any():
            raise ValueError(f"The tables differ in their {what}; give them the same ones.")
    return Copies(n_tables, *np.divmod(np.arange(len(weights)), len(weights) // n_tables))


def _clusterings(given: Any, encoder: Encoder, n: int, frame: pd.DataFrame | None) -> list[Indices]:
    """For each way of clustering, a number for each row, which is -1 where it is missing."""
    if frame is not None and isinstance(encoder, FormulaEncoder) and encoder.formula.cluster is not None:
        refuse("cluster=", given is not None, "when the formula has cluster()")
        factors = [f for f in (encoder.formula.cluster, encoder.formula.crossed_cluster) if f is not None]
        # A column by itself is not evaluated, since R's arithmetic would round long ids to floats.
        factors = [
            f if isinstance(f, str) or f.code != f"{COLUMN_PREFIX}0_" else f.columns[0] for f in factors
        ]
        ways = [_cluster_codes(encoder.variable(factor, frame).as_given(n), n) for factor in factors]
        return sorted(ways, key=lambda codes: -codes.max())  # the folds keep the first whole
    if isinstance(given, str):
        given = _named_column(given, "cluster", frame)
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


def out_of_range(names: Iterable[str]) -> ValueError:
    return ValueError(
        f"The values in {listing(names)} lie beyond 1e140 or within 1e-140 of zero; rescale them."
    )


def _response(inputs: Inputs, encoder: Encoder, n: int, frame: pd.DataFrame | None) -> Response:
    read = READERS[inputs.response_kind]
    if frame is not None and isinstance(encoder, FormulaEncoder) and encoder.formula.response is not None:
        factor = encoder.formula.response
        if isinstance(factor, str) and inputs.response_kind in (
            "classes",
            "ordered",
        ):  # a label may be of any type, such as a date
            given = frame[factor]
        else:
            given = encoder.variable(factor, frame).as_given(n)
        return read(given, str(factor), f"The response {str(factor)!r}", n)
    if isinstance(inputs.y, str):
        raise TypeError(f"y must be a vector; to name a column, write fit('{inputs.y} ~ .', data).")
    require_same_order(inputs.y, "y", None if frame is None else frame.index)
    y = to_pandas(inputs.y)
    label = y.name if isinstance(y, pd.Series) else None
    return read(y, "y" if label is None else str(label), "y", n)


def _could_fill(inputs: Inputs, gaps: Gaps, n_lacking_outcome: int) -> bool:
    return inputs.missing != "impute" and gaps.count > n_lacking_outcome


def _require_enough(encoded: Encoded, weights: Floats, inputs: Inputs, n_lacking_outcome: int) -> None:
    gaps = encoded.gaps
    advice = _IMPUTE * _could_fill(inputs, gaps, n_lacking_outcome)
    if inputs.missing == "raise":
        gaps.refuse("pass missing='drop'" + " or 'impute'" * bool(advice))
    usable = np.count_nonzero(weights[gaps.complete]) // gaps.n_tables
    if usable < 2:
        raise ValueError(
            f"A fit needs at least 2 complete rows with positive weight; got {usable}."
            f"{gaps.explanation()}{advice}"
        )
    if encoded.matrix.shape[1] == 0:
        raise ValueError("The model has no predictors; give it at least one column.")

"""A treatment's effect by least squares, on the controls that double selection chose."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._base.job import Job
from .._base.memory import require_room
from .._base.messages import collected_warnings, listing, warn
from .._base.types import Floats, Indices
from .._design.sample import Sample
from .._input.dataset import Dataset, Description
from .._input.encoder import Encoder
from .._input.encoder_choice import make_encoder
from .._input.frames import opened
from .._input.inputs import Inputs
from .._input.reading import read_dataset
from .._tuning.folds import units_of
from .clustering import largest_shares, warn_if_one_dominates
from .double_selection import PluginLasso, residuals_from, span_of
from .jackknife import one_step_covariance
from .request import ADJUST, checked_level, named_columns
from .wald import wald_columns

_LEAST_SHARE = 1e-4  # of a treatment's variance that the controls must leave
_EXPLAINED = 1e-14  # a share that is only rounding
_MOST_CONTROLS = 2000  # for the fit with all of them, whose cost is cubic


@dataclass(frozen=True)
class Treated:
    data: Description
    level: float
    table: pd.DataFrame
    beside: dict[str, pd.DataFrame]  # the same table with other controls, by their description
    controls: pd.DataFrame
    n_candidates: int
    cautions: tuple[str, ...] = ()


class _Columns:
    """The response and the model's columns, centred and multiplied by the roots of the weights."""

    def __init__(self, sample: Sample, encoder: Encoder) -> None:
        require_room(sample.n, sample.p, "Double selection needs a dense copy of X, and it", 4)
        self.sample, weights = sample, sample.norm_weights
        X = sample.columns(np.arange(sample.p))
        y = sample.y - sample.offset
        self._roots = np.sqrt(weights)[:, None]
        X[:, np.ptp(X, axis=0) == 0] = 0
        self.X, self.y = (X - weights @ X) * self._roots, (y - weights @ y) * self._roots[:, 0]
        self.variances = np.einsum("ij,ij->j", self.X, self.X)
        self._within = np.ones(sample.p) if encoder.absorbed is None else encoder.absorbed.shares_left

    def basis(self, controls: Indices) -> Floats:
        return np.hstack([self._roots, span_of(self.X[:, controls])])

    def shares_left(self, treatments: Indices, basis: Floats) -> Floats:
        """Of each treatment's variance, by the effects, the basis and the other treatments."""
        left = residuals_from(basis, self.X[:, treatments])
        own = [residuals_from(span_of(np.delete(left, k, axis=1)), one) for k, one in enumerate(left.T)]
        whole = np.maximum(self.variances[treatments], np.finfo(float).tiny)
        return np.asarray(np.sum(np.square(own), axis=1) / whole * self._within[treatments])

    def freedom(self, treatments: Indices, basis: Floats) -> int:
        return int(self.sample.n - self.sample.n_absorbed - basis.shape[1] - len(treatments))

    def estimates(self, treatments: Indices, basis: Floats, level: float) -> dict[str, Floats]:
        own, triangle = np.linalg.qr(residuals_from(basis, self.X[:, treatments]))
        directions = np.linalg.solve(triangle, own.T)
        whole = np.hstack([basis, own])
        clusters = self.sample.n_clusters
        scores = whole * residuals_from(whole, self.y)[:, None]
        covariance = one_step_covariance(directions @ whole, whole, scores, self.sample)
        freedom = self.freedom(treatments, basis) if clusters is None else clusters - 1
        return wald_columns(directions @ self.y, np.sqrt(covariance.diagonal()), freedom, level, ADJUST)


def estimate_effect(
    formula: object,
    data: Any,
    treatment: Any,
    keep: Any,
    weights: Any,
    cluster: Any,
    level: object,
    scope: Mapping[str, Any],
) -> Treated:
    """`scope` has the caller's variables, for the formula."""
    if not isinstance(formula, str):
        raise TypeError(
            "treatment_effect() takes a formula first, as in treatment_effect('y ~ .', data, 'd')."
        )
    if isinstance(data, list | tuple):
        raise TypeError("treatment_effect() takes one table. For several imputations, use fit() and infer().")
    level = checked_level(level)
    inputs = Inputs(formula, opened(data), None, weights, None, "drop", cluster=cluster)
    with Job().running():
        dataset = read_dataset(inputs, make_encoder(inputs, True, scope), scan=True)
        _require_suitable(dataset)
        dataset.gaps.warn_dropped("")
        encoder = dataset.encoder
        treatments = named_columns(encoder, () if treatment is None else treatment, "treatment")
        kept = named_columns(encoder, () if keep is None else keep, "keep")
        if len(treatments) == 0:
            raise ValueError("treatment must name at least one term of the formula.")
        with collected_warnings() as caught:
            _warn_of_controls_made_from(treatments, encoder)
            treated = _estimated(dataset, treatments, np.setdiff1d(kept, treatments), level)
    for one in caught:
        warn(str(one), type(one))
    return replace(treated, cautions=tuple(map(str, caught)))


def _require_suitable(dataset: Dataset) -> None:
    if dataset.complete.y.ndim > 1:
        raise ValueError("treatment_effect() takes one response; estimate each one's effect by itself.")
    if np.ptp(dataset.sample.y - dataset.sample.offset) == 0:
        raise ValueError(f"{dataset.response.name!r} is constant, so there is no effect to estimate.")
    if not dataset.encoder.allows_intercept:
        raise ValueError("treatment_effect() always fits an intercept; take '- 1' or '0' out of the formula.")
    if dataset.n_clusters == 1:
        raise ValueError("All the rows are in one cluster; give cluster() a column with many values.")


def _warn_of_controls_made_from(treatments: Indices, encoder: Encoder) -> None:
    behind = {frozenset(encoder.variables_behind(j)) for j in treatments}
    plain = set(encoder.variables()).difference(*behind)
    made = []
    for term in encoder.term_list():
        # A plain column that is not the treatment cannot be made from it.
        if term.name not in plain and not np.isin(term.columns, treatments).any():
            variables = encoder.variables_behind(term.columns[0])
            if any(one.issubset(variables) for one in behind):
                made.append(term.name)
    if made:
        warn(
            f"{listing(made)} is made from the treatment, but is taken for a control, so the estimate is not "
            "the whole effect. Add it to treatment, or take it out of the formula."
        )


def _estimated(dataset: Dataset, treatments: Indices, kept: Indices, level: float) -> Treated:
    sample, encoder = dataset.sample, dataset.encoder
    columns, names = _Columns(sample, encoder), encoder.names_of(treatments)
    fewest = columns.basis(kept)
    _require_variation(columns, treatments, fewest, names)
    others = np.setdiff1d(np.arange(sample.p), np.append(treatments, kept))
    for_outcome, for_treatment = _selections(columns, treatments, others, fewest)
    chosen = np.unique(np.concatenate([kept, for_outcome, for_treatment]))
    basis = columns.basis(chosen)
    _require_variation(columns, treatments, basis, names)
    squares = residuals_from(basis, columns.X[:, treatments]).T ** 2
    warn_if_one_dominates(largest_shares(squares, sample), names, sample.clusters is not None)
    beside = {"no controls": columns.basis(kept[:0])}
    if 0 < sample.p - len(treatments) <= _MOST_CONTROLS:
        beside["all controls"] = columns.basis(np.append(kept, others))

    def table(controls: Floats) -> pd.DataFrame:
        return pd.DataFrame(columns.estimates(treatments, controls, level), pd.Index(names, name="variable"))

    tables = {
        name: table(controls)
        for name, controls in beside.items()
        if columns.freedom(treatments, controls) > 0
        and columns.shares_left(treatments, controls).min() >= _LEAST_SHARE
    }
    reasons = {"outcome": for_outcome, "treatment": for_treatment, "kept": kept}
    why_chosen = pd.DataFrame(
        {reason: np.isin(chosen, some) for reason, some in reasons.items()},
        pd.Index(encoder.names_of(chosen), name="control"),
    )
    description = dataset.description(sample.n - sample.n_absorbed, False)
    return Treated(description, level, table(basis), tables, why_chosen, sample.p - len(treatments))


def _selections(
    columns: _Columns, treatments: Indices, others: Indices, fewest: Floats
) -> tuple[Indices, Indices]:
    """The controls for the outcome, and for any of the treatments, beside those of the `fewest`."""
    sample, Z = columns.sample, residuals_from(fewest, columns.X[:, others])
    variances = np.einsum("ij,ij->j", Z, Z)
    is_live = variances > _EXPLAINED * columns.variances[others]
    clusterings = [labels for sign, labels in sample.clusterings() if sign > 0]
    if not clusterings and (units := units_of(sample)) is not None:
        clusterings = [units]
    lasso = PluginLasso(Z[:, is_live] / np.sqrt(variances[is_live] / sample.n), clusterings)
    targets = residuals_from(fewest, np.column_stack([columns.y, columns.X[:, treatments]]))
    first, *rest = (others[is_live][lasso.select(target)] for target in targets.T)
    return first, np.unique(np.concatenate(rest))


def _require_variation(columns: _Columns, treatments: Indices, basis: Floats, names: list[str]) -> None:
    if columns.freedom(treatments, basis) < 1:
        raise ValueError("The controls and the effects leave no degrees of freedom; keep or absorb fewer.")
    shares = columns.shares_left(treatments, basis)
    if explained := [name for name, share in zip(names, shares, strict=True) if share < _LEAST_SHARE]:
        raise ValueError(
            f"The treatment {listing(explained)} is constant, or is explained almost entirely by the "
            "controls, the absorbed effects or the other treatments, so its effect cannot be told from "
            "theirs. Take out any control that restates it, and absorb only factors within whose levels it "
            "varies. Treatments by period need a reference period, as in 'treated * factor(year)'."
        )

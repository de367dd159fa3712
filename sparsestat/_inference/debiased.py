"""The de-sparsified lasso (Zhang and Zhang 2014; van de Geer, Buehlmann, Ritov and Dezeure 2014).

Each coefficient of an initial fit takes one Newton step, with a row of an approximate inverse Hessian.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from .._base.job import Job, checkpoint
from .._base.memory import require_room
from .._base.types import Floats, Indices
from .._design.sample import Sample, cluster_totals
from .._design.storage.tiles import spans
from .._model.model import Model
from .clustering import combined_variances, largest_shares, n_unnested
from .initial import inference_of, initial_fit, lasso_for
from .jackknife import one_step_covariance
from .linearized import Linearized
from .projections import inverse_rows
from .unpenalised import reference_freedom

_ALIASED = 1e10  # a variance inflation beyond which a column is a combination of others
_HELD_ENTRIES = 1 << 23
_EXACT_FIT = 1e-26  # the loss, over the mean square of y
_JACKKNIFE_COPIES = 6  # of its dense columns


class Estimates(NamedTuple):
    """NaN for a variable that is constant, kept out or `aliased`, and for an error that does not exist."""

    values: Floats
    errors: Floats
    freedom: float  # of the t distribution; infinite where it is normal
    aliased: Indices  # positions among the variables asked for
    is_classical: bool  # whether they are those of the unpenalised fit of every column
    correlations: list[Floats]  # of the estimates in each of the sets that were asked for
    shares: Floats  # for a sandwich, the most that one cluster has of each variable's variation; else 0


def debias(
    sample: Sample,
    model: Model,
    total_weight: float,
    wanted: Indices,
    robust: bool,
    job: Job,
    sets: Sequence[Indices] = (),
    jackknife: bool = False,
    is_unpenalised: bool = False,
) -> Estimates:
    """For the distinct columns `wanted`, counted from 0, in the data's units.

    `sets` are positions there. Their correlations are the jackknife's, or else those that the family implies.
    """
    model = lasso_for(model)
    start, held = initial_fit(sample, model, is_unpenalised)
    local = Linearized(sample, model, start.linear_predictor(sample)[:, 0])
    scaling, likelihood = local.design.scaling, not model.family.has_dispersion
    if not likelihood and local.loss <= _EXACT_FIT * (sample.norm_weights @ sample.y**2):
        raise ValueError("The response is fitted exactly, so there is no noise for an interval to describe.")
    usable = np.flatnonzero(scaling.live[1:] & np.isfinite(model.factor)) + 1
    nodes = np.intersect1d(wanted + 1, usable)
    is_classical = len(held) == len(usable)
    rank = np.linalg.matrix_rank(local.correlation(held), 1 / _ALIASED, hermitian=True) if len(held) else 0
    freedom = sample.n - sample.n_absorbed - int(rank) - model.intercept
    if freedom < 1:
        raise ValueError("The model has a coefficient for every row, so the noise cannot be measured.")
    values, errors, aliased = *np.full((2, sample.p + 1), np.nan), np.zeros(sample.p + 1, dtype=bool)
    correlations, shares = [np.eye(len(at)) for at in sets], np.zeros(sample.p + 1)
    if len(nodes):
        inverse = inverse_rows(local, model, usable, held, nodes, job)
        inflation = np.asarray(inverse[np.arange(len(nodes)), nodes]).ravel()
        aliased[nodes] = ~((inflation > 0) & (inflation < _ALIASED))
        if jackknife:
            variance = _jackknife_variances(local, model, inverse, np.flatnonzero(~aliased[nodes]))
        elif robust or sample.clusters is not None:
            counted = freedom + sample.n_absorbed - n_unnested(sample)
            scale = inference_of(model).sandwich_scale(sample.n, counted, sample.n_clusters)
            variance, shares[nodes] = _sandwich(local, inverse)
            variance *= scale
        else:
            dispersion = 1 / total_weight if likelihood else 2 * local.loss / freedom
            if model.family.estimates_dispersion:
                dispersion, total_weight = local.pearson / freedom, sample.n
            variance = dispersion * np.abs(inflation) / local.curvature
            # A few badly fitted rows can carry a whole step, and the family's variance does not see them.
            if likelihood and not is_classical:
                independent = sample.n / max(total_weight, sample.n)  # a weight may count separate rows
                variance = np.maximum(variance, independent * _sandwich(local, inverse)[0])
        step = np.asarray(inverse @ local.neg_grads()) / local.curvature
        values[nodes] = start.coefs.toarray()[0, nodes] + step * scaling.multiplier[nodes]
        errors[nodes] = np.sqrt(variance) * scaling.multiplier[nodes]
        values[aliased] = errors[aliased] = shares[aliased] = np.nan
        for at, correlation in zip(sets, correlations, strict=True):
            if len(known := np.flatnonzero(~np.isnan(errors[wanted[at] + 1]))) > 1:
                own = nodes.searchsorted(wanted[at[known]] + 1)
                if jackknife:
                    covariance = _jackknife(local, model, inverse[own])
                else:
                    covariance = _covariance(local, inverse[own], nodes[own], is_classical)
                spreads = np.sqrt(covariance.diagonal())
                correlation[np.ix_(known, known)] = covariance / np.outer(spreads, spreads)
    reference = reference_freedom(sample, model.family, freedom)
    if jackknife and sample.clusters is None:
        reference = min(reference, freedom)
    asked = wanted + 1
    positions = np.flatnonzero(aliased[asked])
    return Estimates(
        values[asked], errors[asked], reference, positions, is_classical, correlations, shares[asked]
    )


def _covariance(local: Linearized, rows: "csr_array[np.float64]", nodes: Indices, is_inverse: bool) -> Floats:
    """Of the steps along these rows of the inverse, up to a factor, if the family's variance is right."""
    if is_inverse:  # exactly
        return rows[:, nodes].toarray()
    used = np.unique(rows.indices).astype(np.intp)
    weights = rows[:, used].toarray()
    return np.asarray(weights @ local.correlation(used) @ weights.T)


def _jackknife_variances(
    local: Linearized, model: Model, inverse: "csr_array[np.float64]", rows: Indices
) -> Floats:
    """For those rows of the inverse, and NaN for the others. Rows from one regression share the work."""
    by_columns, variances = defaultdict(list), np.full(inverse.shape[0], np.nan)
    for k in rows.tolist():
        by_columns[inverse.indices[inverse.indptr[k] : inverse.indptr[k + 1]].tobytes()].append(k)
    for some in by_columns.values():
        variances[some] = _jackknife(local, model, inverse[some]).diagonal()
    return variances


def _jackknife(local: Linearized, model: Model, rows: "csr_array[np.float64]") -> Floats:
    """The covariance of the steps along these rows of the inverse, with the columns that they use fixed."""
    checkpoint()
    used, root = np.unique(rows.indices).astype(np.intp), local.root_weights[:, None]
    remedy = "For the sandwich, which does not, use infer(robust=True), and pass that table to summary()."
    require_room(
        len(root), len(used), "The jackknife needs dense columns, and it", _JACKKNIFE_COPIES, remedy=remedy
    )
    columns = local.weighted_columns(used)
    spanning = np.hstack([root, columns]) if model.has_constant else columns
    basis, lengths, _ = np.linalg.svd(spanning, full_matrices=False)
    basis = basis[:, lengths**2 > 1 / _ALIASED]
    coordinates = rows[:, used].toarray() @ (columns.T @ basis) / local.curvature
    scores = local.influences(np.ascontiguousarray((basis / root).T)).T
    return one_step_covariance(coordinates, basis, scores, local.sample)


def _directions(local: Linearized, rows: "csr_array[np.float64]") -> Floats:
    """The moves of eta that the steps along these rows of the inverse make."""
    used = np.unique(rows.indices).astype(np.intp)
    weights = rows[:, used].toarray()
    return np.ascontiguousarray(np.hstack([weights @ block.T for _, block in local.blocks(used)]))


def _sandwich(local: Linearized, inverse: "csr_array[np.float64]") -> tuple[Floats, Floats]:
    """Each step's variance, from the scores of the clusters or else the rows, and its `largest_shares`."""
    sample, ways = local.sample, local.sample.clusterings()
    if not ways and not local.is_coupled:
        return _sandwich_by_blocks(local, inverse)
    total, shares = np.zeros((2, inverse.shape[0]))
    for some in spans(len(total), max(_HELD_ENTRIES // sample.n, 1)):  # each needs all the rows at once
        directions = _directions(local, inverse[some])
        shares[some] = largest_shares(directions**2 * sample.weights, sample)
        influences = local.influences(directions)
        parts = [(sign, cluster_totals(influences, labels)) for sign, labels in ways] or [(1, influences)]
        total[some] = combined_variances([sign * (part**2).sum(axis=1) for sign, part in parts])
    return total / local.curvature**2, shares


def _sandwich_by_blocks(local: Linearized, inverse: "csr_array[np.float64]") -> tuple[Floats, Floats]:
    """The same for independent rows, which need not be held together."""
    used = np.unique(inverse.indices).astype(np.intp)
    weights = inverse[:, used]
    dense = weights.toarray() if weights.nnz > weights.shape[0] * len(used) / 8 else weights
    total, largest, whole = np.zeros((3, inverse.shape[0]))
    for span, block in local.blocks(used):
        squares = np.asarray(dense @ block.T) ** 2
        total += squares @ local.scores[span] ** 2
        squares *= local.sample.weights[span]
        largest = np.maximum(largest, squares.max(axis=1))
        whole += squares.sum(axis=1)
    return total / local.curvature**2, largest / np.maximum(whole, np.finfo(float).tiny)

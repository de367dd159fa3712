"""Each training row's linear predictor, from the fold that held it out."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.job import Job
from .._base.messages import warn
from .._base.types import Floats
from .._design.sample import Sample
from .._families.base import with_thresholds
from .._families.measures import Score
from .._input.dataset import Dataset
from .._model.grid import Grid
from .._model.path import Path
from .._tuning.fold_paths import FoldTask, Piece
from .cautions import warn_if_unconverged
from .expansions import as_solved, recalled
from .result import Result

_FAR = 1e3  # a threshold that no row passes


class HeldOut(NamedTuple):
    """For the complete rows, with NaN where no fold has a prediction."""

    dataset: Dataset
    eta: Floats  # by row, then the one point, then any output
    shifted: Floats  # the same with its fold's thresholds, if the family has them
    log_hazard: Floats | None  # the same with its fold's baseline hazard at some time


def held_out(result: Result, time: float | None = None) -> HeldOut:
    """At the chosen lambda or size."""
    point = result.chosen.point
    fold_fits = result.trained("Predicting out of fold").fold_fits
    if fold_fits is None or result.validation is None:
        raise ValueError(
            "This fit was not cross-validated, so no row was held out. Use fit.update(select='cv'), or "
            "score new rows."
        )
    family, folds = result.model.family, fold_fits.folds
    with Job(progress=None).running():
        dataset, result = recalled(result, "Predicting out of fold").dataset, as_solved(result)
        sample, counted = dataset.sample, dataset.counted
        task = FoldTask(
            sample, replace(result.model, max_size=None), Grid(point.grid), folds, None, "deviance"
        )
        eta = point.by_point(np.full((dataset.complete.n, point.width), np.nan))
        shifted = with_thresholds(eta, point.thresholds).copy()
        log_hazard = None if time is None else eta.copy()
        for k, test in enumerate(folds.tests):
            model = _fold_model(result, task, k, fold_fits.paths.get(k, []), float(point.grid[0]))
            if model is None:
                warn(f"The rows of {folds.name(k)} get NaN, since the other rows have no finite solution.")
                continue
            at, thresholds = counted[test], None
            if family.thresholds is not None:
                thresholds = _thresholds(result, family.thresholds, sample.take(folds.train(k)), model)
            eta[at] = model.linear_predictor(sample.take(test))
            shifted[at] = with_thresholds(eta[at], thresholds)
            if time is not None and log_hazard is not None and family.baseline and sample.survival:
                trained = sample.take(folds.train(k))
                baseline = family.baseline(trained, model.linear_predictor(trained)[:, 0], None)
                log_hazard[at] = baseline.log_hazards_at(time, eta[at], sample.survival.strata[test])
    return HeldOut(dataset, eta, shifted, log_hazard)


def cross_validated(result: Result, name: str, sample: Sample) -> float | None:
    """The chosen model's mean of a measure that did not choose it, over the folds that were scored there."""
    fold_fits = result.trained("A cross-validated measure").fold_fits
    value = float(result.chosen.point.grid[0])
    if fold_fits is None:
        return None
    measure, values, weights = result.model.family.measure(name), [], []
    for k, pieces in fold_fits.paths.items():
        test, model = sample.take(fold_fits.folds.tests[k]), _scored_model(result, pieces, value)
        if model is not None and not measure.obstacle_in(test):
            values.append(measure.values(test, model.linear_predictor(test))[0])
            weights.append(test.weights.sum())
    return float(np.average(values, weights=weights)) if values else None


def _scored_model(result: Result, pieces: list[Piece], value: float) -> Path | None:
    """The folds follow the whole sample's grid."""
    if (position := result.penalised.position(value)) is None:
        return None
    for piece in pieces:
        if position < len(piece.kkt):
            if piece.refits is None:
                return piece.point(position)
            return piece.fitted.blended(result.blend).at(position)
        position -= len(piece.kkt)
    return None


def _fold_model(result: Result, task: FoldTask, k: int, scored: list[Piece], value: float) -> Path | None:
    """The one that was scored, if there is one. Otherwise it is solved."""
    if not scored:
        return None
    if (model := _scored_model(result, scored, value)) is not None:
        return model
    solver = task.start(k)
    solver.require_feasible(lambda: result.data.encoder.names)
    point = solver.solve_at(value, Path.joined([piece.path() for piece in scored]))
    point = solver.relaxed(point).blended(result.blend)
    warn_if_unconverged(point, task.model)
    return point if len(point) else None


def _thresholds(result: Result, fit: Score, trained: Sample, model: Path) -> Floats:
    """A level that the training rows lack gets no probability."""
    own = fit(trained, model.linear_predictor(trained))[0]
    levels_up_to = np.searchsorted(np.unique(trained.y), np.arange(len(result.threshold_names)), side="right")
    return np.concatenate([[own[0] - _FAR], own, [own[-1] + _FAR]])[levels_up_to][None]

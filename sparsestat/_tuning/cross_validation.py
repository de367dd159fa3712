"""Cross-validation of a path."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .._base.job import Job
from .._base.types import Floats
from .._design.cross_products import CrossProducts
from .._design.sample import Sample
from .._model.datafit import Datafit
from .._model.grid import Grid
from .._model.model import Model, PathSolver
from .._model.path import Path, Stop
from .._model.relaxed_path import RelaxedPath
from .._path.datafit import LeastSquaresOnGram, cross_products_by_label, suits_parts
from .._search.criteria import aicc_values
from .._search.curve import ErrorCurve, Status
from .._search.search import Scoring
from .averaging import independent_folds, standard_error, weighted_mean
from .choice import BY_CV, choose
from .fold_paths import FoldPath, FoldTask, Piece
from .folds import Folds
from .resampling import map_resamples

_LIGHT = 50  # columns of cross-products, whose folds are mostly Python and so gain nothing from threads
# The folds' solvers may hold half as much as X between them, within these limits: 17 MB and 268 MB.
_ALWAYS_KEPT, _KEPT_ENTRIES = 1 << 21, 1 << 25


@dataclass(frozen=True)
class CrossValidated:
    """What cross-validation found. Its arrays have an entry for each point of the whole sample's path."""

    measure: str
    n_folds: int
    curves: list[ErrorCurve]  # one for each blend of a relaxed fit, and otherwise one
    kkt: Floats  # the worst over the folds
    n_unscored: int = 0  # the folds that were left out, as they have no finite solution


class CrossValidation(Scoring):
    """Of one model. The folds follow the grid of `whole`, which is the solver of the whole sample."""

    def __init__(
        self, sample: Sample, model: Model, whole: PathSolver, folds: Folds, measure: str, job: Job
    ) -> None:
        self._whole = whole
        self._job, self._measure, self._n = job, model.family.measure(measure), whole.datafit.observations
        parts = _parts(sample, model, whole.datafit, folds)
        self._task = FoldTask(sample, model, whole.grid, folds, parts, measure)
        self.unscored = dict(folds.lacking)  # the folds with no finite solution, and why
        self._folds = [FoldPath(k) for k in range(len(folds.tests)) if k not in self.unscored]
        self._count = 0  # of the points that the folds have been asked for
        self._curves: list[ErrorCurve] = []
        self._expected: tuple[Path, int] | None = None
        self.may_skip = whole.grid.given is None and self._measure.is_smooth and len(self._folds) >= 3
        is_light = self._task.parts is not None and sample.p <= _LIGHT and model.method.is_added_to_loss
        self._stays_on_this_thread = is_light and job.executor is None

    @property
    def stops(self) -> list[Stop]:
        """Why those folds ended that did."""
        return [fold.stop for fold in self._folds if fold.stop is not None]

    @property
    def paths(self) -> dict[int, list[Piece]]:
        """The pieces of each scored fold's path."""
        return {fold.k: fold.pieces for fold in self._folds}

    def expected_best(self, path: Path) -> int:
        """The point that AICc prefers."""
        if self._expected is None or self._expected[0] is not path:
            sample, model = self._task.sample, self._task.model
            values = aicc_values(path.for_criteria(model.family, sample), model, self._n, sample.p)
            self._expected = path, len(path) - 1 if np.isnan(values).any() else int(np.argmin(values))
        return self._expected[1]

    def curve(self, path: Path, count: int) -> ErrorCurve:
        """That of a relaxed fit's largest blend, whose error is the last to turn."""
        if self._count == 0:
            self._task = replace(self._task, grid=self._grid_of_folds())
        if count > self._count and not self.stops:  # once a fold has ended, no later point can have a score
            self._extend(count)
        self._count = count
        self._curves = self._mean_curves()
        return self._curves[0]

    def _grid_of_folds(self) -> Grid:
        """It is planned to end where the whole sample's path has, so that no fold solves a batch beyond."""
        whole = self._whole
        planned = whole.end if whole.path.stop is None else min(whole.end, len(whole.path))
        return Grid(whole.values, is_default=whole.grid.is_default, reserve=len(whole.values) - planned)

    def _extend(self, count: int) -> None:
        room = self._room / len(self._task.folds.tests) if self._job.executor is None else 0
        self._task = replace(self._task, lead=self._whole.lead())
        extend, size = partial(self._task.extend, count, room), self._group_size()
        groups = [self._folds[start : start + size] for start in range(0, len(self._folds), size)]
        if self._stays_on_this_thread:
            extended = list(map(extend, groups))
        else:
            extended = map_resamples(self._job, self._task.sample, extend, groups)
        folds = [fold for group in extended for fold in group]
        for fold in folds:
            if not fold.pieces and fold.stop is not None and fold.stop.separated:
                self.unscored[fold.k] = fold.stop
        self._folds = [fold for fold in folds if fold.k not in self.unscored]

    @property
    def _room(self) -> float:
        """For all the solvers that advance together, or that wait."""
        sample = self._task.sample
        half_of_x = min(sample.p * self._whole.datafit.column_entries, sample.matrix.n_entries) / 2
        return min(max(half_of_x, _ALWAYS_KEPT), _KEPT_ENTRIES)

    def _group_size(self) -> int:
        """How many folds advance together: each thread's share, as far as there is room for their solvers.

        The folds of a Dask array share its passes in another way; see `map_resamples`.
        """
        job, count = self._job, max(len(self._folds), 1)
        if self._stays_on_this_thread:
            return count
        if (
            job.executor is not None
            or self._task.sample.matrix.is_distributed
            or not self._task.lead.shares_passes
        ):
            return 1
        most = max(int(self._room / self._whole.entries_held) // job.n_jobs, 1)
        rounds = -(-count // (most * job.n_jobs))
        return -(-count // (rounds * job.n_jobs))

    def _mean_curves(self) -> list[ErrorCurve]:
        """One for each blend, over the points that the folds have been asked for."""
        n_blends = len(self._task.model.blends) or 1
        tests = [self._task.folds.tests[f.k] for f in self._folds]
        if not tests:
            return [ErrorCurve.of(np.full(self._count, np.nan), Status.NOT_REACHED)] * n_blends
        errors = np.full((len(tests), n_blends, self._count), np.nan)
        for rows, fold in zip(errors, self._folds, strict=True):
            if fold.pieces:
                rows[:, : len(fold)] = np.concatenate([piece.errors for piece in fold.pieces], axis=1)
        weights = np.array([self._task.sample.weights[test].sum() for test in tests])
        mean = weighted_mean(errors, weights)
        se = standard_error(errors, weights, len(tests), independent_folds(tests))
        return [
            ErrorCurve.of(mean[b], Status.NOT_REACHED, se[b], by_fold=errors[:, b]) for b in range(n_blends)
        ]

    def validation(self, whole: RelaxedPath) -> CrossValidated:
        """The outcome, for the whole sample's finished path."""
        path, curves, model = whole.penalised, self._curves, self._task.model
        if len(self._folds) == 1 and self._folds[0].pieces:
            curves = self._with_row_errors(curves, self._folds[0])
        curves = [
            curve.resized(len(path), Status.NOT_REACHED if self.stops else Status.SKIPPED) for curve in curves
        ]
        if whole.refits is not None and self._folds:
            typical = np.median([fold.n_refitted for fold in self._folds])
            lacks_refit = np.arange(len(path)) >= min(typical, whole.refits.n_refitted)
            curves = [
                curve.without(lacks_refit & (blend < 1), Status.NO_REFIT)
                for blend, curve in zip(model.blends, curves, strict=True)
            ]
        elif self._can_show_poor_optima:
            curves = [self._without_poor_optima(curves[0], path)]
        kkt = np.zeros(len(path))
        for fold in self._folds:
            own = np.concatenate([np.empty(0), *(piece.kkt for piece in fold.pieces)])
            kkt[: len(own)] = np.maximum(kkt[: len(own)], own)
        return CrossValidated(
            self._measure.name, len(self._task.folds.tests), curves, kkt, len(self.unscored)
        )

    def _with_row_errors(self, curves: list[ErrorCurve], fold: FoldPath) -> list[ErrorCurve]:
        """The standard error of a single fold has to come from its rows."""
        se = np.full((len(curves), self._count), np.nan)
        se[:, : len(fold)] = np.hstack(
            [self._task.standard_errors(one.fitted, fold.k) for one in fold.pieces]
        )
        return [replace(curve, se=own) for curve, own in zip(curves, se, strict=True)]

    @property
    def _can_show_poor_optima(self) -> bool:
        """Whether there may be any, and the CV error is a mean over the same rows as the whole sample's."""
        is_comparable = (
            self._task.folds.trains is None and self._measure.is_smooth and not self._measure.beside
        )
        return self._task.model.penalty.gamma is not None and is_comparable

    def _without_poor_optima(self, curve: ErrorCurve, path: Path) -> ErrorCurve:
        """No score for a point that fits its own rows a standard error worse than the folds predict them.

        Under a concave penalty a path can jump to a far better optimum, and the CV error is then flat. So its
        minimum is often the very first lambda at which the folds have jumped, where the whole sample's path
        may not have. Only the points that a rule would choose are looked at.
        """
        sample = self._task.sample

        def is_poor(k: int) -> bool:
            own_error = self._measure.signed(
                self._measure.values(sample, path.at(k).linear_predictor(sample))
            )
            return bool(own_error[0] > curve.errors[k] + curve.se[k])

        while len(curve.scored) > 1:
            poor = [k for k in {choose([curve], rule).position for rule in BY_CV} if is_poor(k)]
            if not poor:
                break
            curve = curve.without(np.arange(len(path)) == min(poor), Status.POOR_OPTIMUM)
        return curve


def _parts(sample: Sample, model: Model, datafit: Datafit, folds: Folds) -> list[CrossProducts] | None:
    """Each test set's cross-products, if the folds are best made from those."""
    if folds.trains is not None or not suits_parts(sample, model, len(folds.tests)):
        return None
    assert isinstance(datafit, LeastSquaresOnGram)
    labels = np.empty(sample.n, dtype=np.intp)
    for k, test in enumerate(folds.tests):
        labels[test] = k
    return (
        datafit.parts if np.array_equal(datafit.labels, labels) else cross_products_by_label(sample, labels)
    )

"""Follows a path of best subsets over their size."""

from collections.abc import Callable, Sequence

import numpy as np

from .._base.types import Floats, Indices, Mask
from .._model.path import Path, Stop
from .._model.spec import Model
from .._path.base import SATURATED, PathDriver
from .._path.datafit import Datafit, LossOnDesign
from .._path.grid import Grid
from .._path.null_model import NullModel
from .._path.separation import is_separated
from .group_search import GroupSearch
from .search import Solution, Subset, SubsetSearch
from .sizes import Sizes

_FURTHER = 4  # the fewest sizes by which a grid goes on at a time


class SubsetDriver(PathDriver):
    """A size counts variables or groups, those forced in included."""

    resumes = False  # the search for one size starts from its neighbours on both sides

    def __init__(self, datafit: Datafit, model: Model, factor: Floats) -> None:
        self.datafit, self._model = datafit, model
        self.null = NullModel(datafit, model, factor)
        self.search = (SubsetSearch if model.groups is None else GroupSearch)(datafit, model, self.null)
        self.is_exact = self.search.is_exact

    def plan(self, grid: Grid, names: Callable[[], Sequence[str]]) -> tuple[Floats, Floats]:
        possible = Sizes(self.search, self._model, self.datafit.sample_size, names)
        if grid.given is not None:
            return possible.checked(grid.given), grid.given
        sizes = possible.automatic(max(self.datafit.observations, self.datafit.sample_size))
        if self.null.lam_max == 0:
            sizes = sizes[:1]
        return sizes, possible.with_reserve(sizes) if grid.is_default else sizes

    def go_on(self, path: Path, values: Floats) -> Path:
        more = _FURTHER if path.stop is not None else max(len(path) // 2, _FURTHER)
        return self.follow(values[: len(path) + more])

    def solve_off_grid(self, value: float, path: Path, names: Callable[[], Sequence[str]]) -> Path:
        return self.follow(self.plan(Grid(np.array([value])), names)[0])

    def work(self, path: Path) -> Floats:
        return np.asarray((path.sizes + 10.0) * path.sizes * self.datafit.column_entries)

    def follow(
        self, values: Floats, *, automatic: bool = False, start: Path | None = None, share: float = 1
    ) -> Path:
        counts = [int(size) + self._model.intercept for size in values]
        saturated = (1 - SATURATED) * self.null.loss if automatic else -np.inf
        self.search.best.clear()
        self.search.run(counts, saturated)
        subsets: list[Subset] = []
        stop = None
        for size, count in zip(values, counts, strict=True):
            if subsets and subsets[-1].value < saturated:
                stop = Stop(f"at size {size - 1:.0f} the deviance ratio passed {SATURATED}", saturated=True)
                break
            if count not in self.search.best:
                reason = f"size {size:.0f} is above the rank of the predictors, as some depend on the others"
                stop = Stop(reason, "Give a smaller size.")
                break
            subsets.append(self.search.best[count])
        return self._record(values[: len(subsets)], subsets, stop)

    def _record(self, sizes: Floats, subsets: list[Subset], stop: Stop | None) -> Path:
        solutions = list(self.search.solutions(subsets))
        columns = np.unique(np.concatenate([[0], *(subset.columns for subset in subsets)]))
        coefs = np.zeros((len(subsets), len(columns)))
        for row, subset, solution in zip(coefs, subsets, solutions, strict=True):
            row[np.searchsorted(columns, subset.columns)] = solution.coefs
        losses = np.array([solution.loss for solution in solutions])
        return Path.solved(
            sizes,
            self.datafit.in_data_units(columns, coefs),
            losses,
            losses,
            np.array([solution.largest_neg_grad for solution in solutions]) / self.null.point.lam,
            np.array([subset.iterations for subset in subsets], dtype=np.intp),
            separated=self._separated(subsets, solutions),
            stop=stop,
        )

    def _separated(self, subsets: list[Subset], solutions: list[Solution]) -> Mask:
        """Columns that separate the outcomes still do so among others, which settles most subsets."""
        datafit, separated = self.datafit, np.zeros(len(subsets), dtype=bool)
        if not isinstance(datafit, LossOnDesign) or not datafit.family.separation:
            return separated
        finite: list[set[int]] = []
        infinite: list[set[int]] = []

        def separates(columns: Indices, scores: Floats) -> bool:
            members = set(columns.tolist())
            if any(members >= known for known in infinite):
                return True
            if any(members <= known for known in finite):
                return False
            listed = np.union1d(columns, [0]) if datafit.boundary is None else np.sort(columns)
            answer = is_separated(datafit, listed, scores)
            (infinite if answer else finite).append(members)
            return answer

        for k in reversed(range(len(subsets))):
            columns, solution = subsets[k].columns, solutions[k]
            if not (columns.any() and _may_be_separated(datafit, solution)):
                continue
            is_known = any(set(columns.tolist()) >= known for known in infinite)
            separated[k] = separates(columns, solution.scores)
            if separated[k] and not is_known:  # the cause is mostly a few columns, which run off furthest
                order = np.argsort(-np.abs(solution.coefs) - np.where(columns == 0, np.inf, 0))
                for count in 2 ** np.arange(1, np.log2(len(columns)), dtype=int):
                    if separates(columns[order[:count]], solution.scores):
                        break
        return separated


def _may_be_separated(datafit: LossOnDesign, solution: Solution) -> bool:
    if datafit.boundary is None:  # a coefficient that only the ridge holds is large
        return bool(np.abs(solution.coefs).max() > 1)
    # At a minimum that only the ridge holds in place, some row is fitted all but perfectly.
    nearest = np.min(np.abs(solution.scores) / datafit.norm_weights, where=datafit.boundary != 0, initial=1)
    return bool(nearest < 1e-3)

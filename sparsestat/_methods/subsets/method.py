"""Best subsets: a limit on the number of variables stands in for a penalty."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from ..._base.job import uncounted
from ..._base.messages import listing
from ..._base.types import Floats, Indices, Mask
from ..._families.base import Family
from ..._families.registry import FAMILIES
from ..._model.datafit import Datafit
from ..._model.grid import Grid
from ..._model.model import RIDGE_ALPHAS, Method, Model, Names, PathSolver
from ..._model.path import Path, Stop
from ..._model.path_parameter import SIZE
from ..._model.structure import Groups
from ..._path.base import FromNullModel
from ..._path.datafit import LossOnDesign
from ..._path.separation import is_separated
from .group_search import GroupSearch
from .search import Solution, Subset, SubsetSearch
from .sizes import Sizes

_LIKELIHOOD_WORK = 20  # as a multiple of that of least squares, whose refits never return to the rows
_FURTHER = 4  # the fewest sizes by which a grid goes on at a time


class BestSubset(Method):
    parameter = SIZE
    solvers = ("auto", "scope")
    refusals: ClassVar[Mapping[str, str]] = {
        **dict.fromkeys(["lam", "nlambda", "lambda_min_ratio"], "which takes size"),
        **dict.fromkeys(["lower", "upper"], "only to a penalty such as the lasso"),
        "relax": "which shrinks nothing",
        "shared_support=False": "whose size counts whole variables",
    }
    is_free_of_units = True
    ridge_alphas = RIDGE_ALPHAS
    unpenalised_noun = "Forced in"

    @property
    def title(self) -> str:
        return "Best subset" if self.penalty.alpha == 1 else "Best subset + ridge"

    def solver(self, datafit: Datafit, model: Model, grid: Grid) -> PathSolver:
        return _SubsetPath(datafit, model, grid)

    def obstacle_to(self, family: Family) -> str | None:
        if self.penalty.is_ridge:
            return "method='subset' needs an alpha above 0, since its ridge term is (1 - alpha) / alpha."
        if "scope" in family.solvers:
            return None
        families = [name for name, other in FAMILIES.items() if "scope" in other.solvers]
        return f"method='subset' takes the families {listing(families, 9)}; got {family.name!r}."

    def check_factor(self, factor: Floats) -> None:
        if (graded := ~np.isin(factor, [0, 1, np.inf])).any():
            raise ValueError(
                "For method='subset', penalty_factor must be 0 to force a variable in, infinity to keep it "
                f"out, or 1; got {factor[graded][0]}."
            )

    def count(self, columns: Indices, groups: Groups | None) -> int:
        return len(columns if groups is None else np.unique(groups.labels[columns]))

    def leading_to(self, value: float, model: Model) -> tuple[Model, Grid]:
        limit = value if model.max_size is None else min(value, model.max_size)
        return replace(model, max_size=int(limit)), Grid()

    def has_points_beyond(self, path: Path, usable: Indices, groups: Groups | None) -> bool:
        return path.stop is None and bool(path.grid[-1] < self.count(usable, groups))

    def kkt_unit(self, model: Model) -> str:
        return " of the null gradient"

    def certificate_note(self, model: Model, proven: bool) -> str:
        search = "No exchange that the search tried improves this subset, but a better one may exist."
        if proven:
            search = "A complete search has proven that no subset of this size fits better."
        what = "the largest gradient on the support over the null model's largest"
        return f"The KKT violation is {what}. {search}"

    def search_facts(self, proven: bool) -> list[tuple[str, str]]:
        return [("Best of its size", "proven" if proven else "locally")]


class _SubsetPath(FromNullModel):
    """A size counts variables or groups, those forced in included.

    The search for one size starts from its neighbours on both sides. So a longer path is searched afresh,
    and there is no place to keep.
    """

    least_share_saved = 3.0  # since the work before a pause is lost if the path has to go on
    n_settled = 0

    def __init__(self, datafit: Datafit, model: Model, grid: Grid) -> None:
        super().__init__(datafit, model, grid)
        search = self._new_search()
        self.is_exact, self._sizes = search.is_exact, Sizes(search, model, datafit.sample_size)
        if grid.given is not None:
            self.values, self.planned = grid.given, len(grid.given) - grid.reserve
        else:
            sizes = self._sizes.automatic(max(datafit.observations, datafit.sample_size))
            sizes = sizes if self.null.lam_max > 0 else sizes[:1]
            may_go_on = grid.is_default and model.max_size is None
            self.values, self.planned = self._sizes.with_reserve(sizes) if may_go_on else sizes, len(sizes)
        self.end = self.planned

    def _new_search(self) -> SubsetSearch:
        return (SubsetSearch if self.model.groups is None else GroupSearch)(
            self.datafit, self.model, self.null
        )

    def require_feasible(self, names: Names) -> None:
        self._sizes.require_feasible(self.grid, names)

    def extend(self, count: int) -> Path:
        self.path = self._follow(self.values[:count], self._saturated_loss if count <= self.end else -np.inf)
        if self.path.stop is None and len(self.path) < min(count, self.planned):
            self.end = len(self.path)
        return self.path

    def solve_at(self, value: float, known: Path | None = None) -> Path:
        with uncounted():
            return self._follow(np.array([value]), -np.inf)

    def checkpoint(self) -> Any:
        return None

    def resume(self, checkpoint: Any) -> None:
        pass

    @property
    def entries_held(self) -> float:
        return self.datafit.entries_held(len(self.null.live))

    def must_go_on(self) -> bool:
        """Past the size that saturates the fit, or the folds would score the fall and none of the rise."""
        return (len(self.path) == self.end < self.planned and self.can_go_on()) or super().must_go_on()

    def next_length(self, count: int) -> int:
        """The steps grow geometrically, since each repeats all the work before it."""
        if count < len(self.path):  # for the folds, which may go on by half of this
            return 2 * count
        return count + (_FURTHER if count == self.end < self.planned else max(count // 2, _FURTHER))

    def work(self) -> Floats:
        refits = 1 if self.model.family.is_least_squares else _LIKELIHOOD_WORK
        return np.asarray(refits * (self.path.sizes + 10.0) * self.path.sizes * self.datafit.column_entries)

    def _follow(self, sizes: Floats, saturated_loss: float) -> Path:
        search, counts = self._new_search(), [int(size) + self.model.intercept for size in sizes]
        search.run(counts, saturated_loss)
        subsets: list[Subset] = []
        stop = None
        for size, count in zip(sizes, counts, strict=True):
            if subsets and subsets[-1].value < saturated_loss:
                break
            if count not in search.best:
                reason = f"size {size:.0f} is above the rank of the predictors, as some depend on the others"
                stop = Stop(reason, "Give a smaller size.")
                break
            subsets.append(search.best[count])
        return self._as_path(sizes[: len(subsets)], subsets, search, stop)

    def _as_path(self, sizes: Floats, subsets: list[Subset], search: SubsetSearch, stop: Stop | None) -> Path:
        solutions = list(search.solutions(subsets))
        columns = np.unique(np.concatenate([[0], *(subset.columns for subset in subsets)]))
        coefs = np.zeros((len(subsets), len(columns)))
        for row, subset, solution in zip(coefs, subsets, solutions, strict=True):
            row[np.searchsorted(columns, subset.columns)] = solution.coefs
        objectives = np.array([solution.loss for solution in solutions])
        losses = objectives - coefs**2 @ search.ridge[columns] / 2
        return Path.solved(
            sizes,
            self.datafit.stored(columns, coefs),
            losses,
            objectives,
            np.array([solution.largest_neg_grad for solution in solutions]) / search.null_gradient,
            np.array([subset.iterations for subset in subsets], dtype=np.intp),
            separated=self._separated(subsets, solutions),
            stop=stop,
        )

    def _separated(self, subsets: list[Subset], solutions: list[Solution]) -> Mask:
        """Columns that separate the outcomes still do so among others, which settles most subsets."""
        datafit, separated = self.datafit, np.zeros(len(subsets), dtype=bool)
        if (
            not isinstance(datafit, LossOnDesign)
            or not datafit.family.separation
            or self.model.penalty.alpha < 1
        ):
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

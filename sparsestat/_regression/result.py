"""Everything that a fit knows, as plain data that reports can read and a file can store."""

from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from .._base.types import Floats, Indices, Mask
from .._families.baseline import Baseline
from .._input.dataset import Dataset, Description
from .._input.pairs import PairEncoder
from .._model.grid import size_limit
from .._model.model import Model
from .._model.path import Path
from .._search.criteria import candidate_values, criterion_curve, criterion_values
from .._search.curve import ErrorCurve, Status
from .._search.search import Pause, length_searched
from .._tuning.choice import BY_CV, choose
from .._tuning.cross_validation import CrossValidated
from .training import Training


class Trial(NamedTuple):
    """A candidate for what is tuned beside lambda, at its best lambda."""

    alpha: float
    gamma: float | None
    setting: float | None  # of the family's parameter
    lam: float
    n_selected: int
    cv_mean: float
    cv_se: float
    blend: float | None = None


@dataclass(frozen=True)
class Choice:
    """`rule` is None for a lambda or size that the user named."""

    rule: str | None
    point: Path
    at_edge: bool = False  # the best of the candidates is also the last
    baseline: Baseline | None = None  # of a Cox model
    cv_auc: float | None = None  # of a model of two classes
    importances: dict[str, float] | None = None  # of the selected terms that have several columns


@dataclass(frozen=True, kw_only=True)
class Result:
    """The public `Fit` wraps it. What needs the training data again is in `lookup`."""

    model: Model
    data: Description
    spread: Floats  # of each column, after the intercept's
    center: Floats | None  # the columns' means, which a relative risk is measured from
    null_loss: float
    likelihood_constant: float | None  # None if it is 0 for rows of weight 1, or was not stored
    penalised: Path
    paths: list[Path]  # one for each blend of a relaxed fit, and otherwise only `penalised`
    shown: int = 0  # the position of `path` among them
    n_refitted: int = 0  # the first points of a relaxed fit; the others keep their penalised coefficients
    refits_ended: str | None = None  # why they do
    validation: CrossValidated | None
    folds: NDArray[Any] | None = None
    pauses: tuple[Pause, ...] = ()  # of the search; none if every criterion would end where it did
    unsuited_criteria: tuple[str, ...] = ()  # whose own call would have fitted another alpha or tau
    trials: list[Trial] = field(default_factory=list)
    proven: bool  # whether each subset is known to be the best of its size
    adapted: Floats | None  # the model's factors times the adaptive lasso's weights
    pilot_scale: float | None = None
    ridge_added: bool = False  # whether we chose alpha, because separation had ended the path
    event_code: int | None = None  # the status of an event in survival data: 1, or 2 where 1 is censoring
    setting_estimated: bool = False  # whether the family's parameter was, by maximum likelihood
    family_inferred: bool = False  # whether the family was taken from a response that is not numbers
    choice: Choice | None = None
    training: Training | None = None  # None once the fit has been saved or pickled

    # ---- The path

    @property
    def path(self) -> Path:
        return self.paths[self.shown]

    @property
    def blend(self) -> float | None:
        return self.model.blends[self.shown] if self.model.blends else None

    @property
    def used_factor(self) -> Floats:
        return self.model.factor if self.adapted is None else self.adapted

    @property
    def can_enter(self) -> Mask:
        """The columns that are neither constant nor kept out."""
        return (self.spread > 0) & np.isfinite(self.model.factor)

    def why_no_refit(self, lam: float) -> str | None:
        """If the path shows that there is none at this lambda."""
        return self.refits_ended if (lam <= self.penalised.grid[self.n_refitted :]).any() else None

    @property
    def tuned(self) -> dict[str, list[float | None]]:
        """Each trial's value of the options in which they differ."""
        values: dict[str, list[float | None]] = {
            "alpha": [one.alpha for one in self.trials],
            "gamma": [one.gamma for one in self.trials],
        }
        for name in self.model.family.settings:
            values[name] = [one.setting for one in self.trials]
        values["blend"] = [one.blend for one in self.trials]
        return {name: tried for name, tried in values.items() if len(set(tried)) > 1}

    @property
    def threshold_names(self) -> list[str]:
        return [f"{lower}|{upper}" for lower, upper in pairwise(self.data.classes or ())]

    @property
    def p(self) -> int:
        return len(self.model.factor)

    @property
    def n_candidates(self) -> int:
        """The columns that could have been selected, which with interactions are more than are listed."""
        encoder = self.data.encoder
        return encoder.n_candidates if isinstance(encoder, PairEncoder) else self.p

    @property
    def has_interactions(self) -> bool:
        """Whether pairs of its terms were considered."""
        return self.data.encoder is not self.data.encoder.base

    @property
    def is_told_by_term(self) -> bool:
        """Whether it has groups that the user never made, and that reports should not speak of."""
        return self.has_interactions or bool(self.data.encoder.curves())

    def standardised(self, path: Path) -> "csr_array[np.float64]":
        """By point, each slope times its column's spread. With several outputs it is their norm."""
        slopes = replace(path, coefs=self.data.encoder.about_means(path.coefs)).magnitudes[:, 1:]
        return csr_array(slopes.multiply(self.spread[None]))

    def counts(self, path: Path) -> Indices:
        """How many variables each point selects, or how many groups."""
        if self.model.groups is None:
            return path.sizes
        slopes = path.magnitudes[:, 1:]
        by_point = np.split(self.model.groups.labels[slopes.indices], slopes.indptr[1:-1])
        return np.array([len(np.unique(labels)) for labels in by_point], dtype=np.intp)

    def selected_names(self) -> list[str]:
        """Of the chosen model's columns, or of its terms if it `is_told_by_term`."""
        encoder = self.data.encoder
        names = encoder.term_names() if self.is_told_by_term else encoder.names
        return list(dict.fromkeys(names[j] for j in self.chosen.point.selected))

    def trained(self, purpose: str) -> Training:
        if self.training is None:
            raise ValueError(
                f"{purpose} needs the training data, which a saved or pickled fit leaves out; fit it again."
            )
        return self.training

    def recall(self, purpose: str) -> Dataset:
        """The training data, with the model's columns."""
        return self.trained(purpose).recall()[0].for_encoder(self.data.encoder)

    # ---- The choice

    @property
    def chosen(self) -> Choice:
        if self.choice is None:
            name = self.model.method.parameter.keyword
            raise ValueError(
                f"No model has been chosen, since the path was fitted with select=None. Pass {name}=, "
                f"or choose one with fit.select('bic') or fit.select({name}=...)."
            )
        return self.choice

    @property
    def lam(self) -> float | None:
        """That of the chosen model, if there is one and it has one."""
        lam = np.nan if self.choice is None else self.model.method.parameter.lams(self.choice.point.grid)[0]
        return None if np.isnan(lam) else float(lam)

    def select(self, rule: str) -> "Result":
        """By cross-validation, which also chooses a relaxed fit's blend, or by a criterion."""
        curves = self._validated(rule).curves if rule in BY_CV else [self.curve_of(rule)]
        last = max((curve.scored[-1] for curve in curves if len(curve.scored)), default=None)
        if last is None:
            raise ValueError(self._why_none_is_scored(rule))
        blend, position, best = choose(curves, rule)
        shown = blend if rule in BY_CV else self.shown
        is_last_tried = rule in BY_CV or last == len(self.path) - 1
        at_edge = len(self.path) > 1 and best == last and is_last_tried
        return replace(self, shown=shown, choice=Choice(rule, self.paths[shown].at(position), bool(at_edge)))

    def curve_of(self, rule: str) -> ErrorCurve:
        """What the rule minimises along `path`. A criterion sees only the points that its search would."""
        if rule in BY_CV:
            return self._validated(rule).curves[self.shown]
        length = self.length_for(rule) or len(self.path)
        curve = self._criterion_curve(rule, self.path.head(length)).resized(len(self.path))
        if self.blend in (None, 1):
            return curve
        return curve.without(np.arange(len(curve)) >= self.n_refitted, Status.NO_REFIT)

    def length_for(self, criterion: str) -> int | None:
        """How many points a fit by this criterion would have solved, or None if more than this one did."""
        if not self.pauses:
            return len(self.path)
        return length_searched(
            self.pauses,
            lambda count: self._criterion_curve(criterion, self.penalised.head(count)),
            self.model.family,
        )

    def _criterion_curve(self, name: str, path: Path) -> ErrorCurve:
        return criterion_curve(
            candidate_values(name, path, self.model, self.data.trials, self.n_candidates), path
        )

    def _validated(self, rule: str) -> CrossValidated:
        if self.validation is None:
            raise ValueError(f"This fit was not cross-validated; fit it again with select={rule!r}.")
        return self.validation

    def _why_none_is_scored(self, rule: str) -> str:
        model, along = self.model, self.model.method.parameter
        if model.blends and model.blends[0] < 1 and (rule in BY_CV or self.n_refitted == 0):
            reason = self.refits_ended or "most of the folds have none"
            return f"No lambda has a refit to score, since {reason}; give a larger lam, or leave out relax."
        if rule in BY_CV:
            remedy = along.sparser if model.max_size is None else f"{along.sparser} or a larger max_size"
            return f"No {along.noun} was reached by every fold; give {remedy}."
        limit = size_limit(self.data.trials, self.n_candidates)
        return (
            f"select={rule!r} looks only at models of up to n / log n = {limit} "
            f"variables, and the path has none; give {along.sparser}, or use select='cv'."
        )

    # ---- Statistics of its points

    @property
    def cv_mean(self) -> Floats:
        """The cross-validated measure along `path`."""
        return self.model.family.measure(self._validated("cv").measure).signed(self.curve_of("cv").errors)

    def deviance_ratio(self, path: Path) -> Floats:
        deviance = self.model.family.deviance
        null = deviance(np.array(self.null_loss))
        return 1 - deviance(path.losses) / null if null > 0 else np.zeros(len(path))

    def criterion(self, name: str, path: Path) -> Floats:
        return criterion_values(name, path, self.data.trials, self.n_candidates)

    def typical_predictor(self, models: Path) -> Floats:
        """For each point of a Cox model, eta at the training means."""
        if self.center is None:
            raise ValueError("This model was stored without its training means; fit it again.")
        return np.asarray(models.coefs @ np.append(0, self.center))

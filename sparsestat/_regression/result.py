"""A record with its chosen model, and what must go back to the training data: other models and residuals."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base.job import Job
from .._base.messages import one_of
from .._base.types import Floats
from .._families.base import with_thresholds
from .._families.baseline import Baseline
from .._input.dataset import Dataset
from .._model.compatibility import require_matrix_support
from .._model.path import Path
from .._path.base import PathDriver
from .._path.datafit import Datafit
from .._path.grid import pivotal_lambda
from .._path.relaxed import relaxed, with_own_losses
from .._tuning.make_driver import make_driver
from .choice import BY_CV, RULES, Choice, choose, require_rule, warn_if_at_a_limit
from .fit_record import Record, warn_if_not_refitted, warn_if_separated, warn_if_unconverged
from .plan import path_values
from .training import Training

Point = float | str | None  # a lambda or a size, or a rule that chooses one


class FitResult(NamedTuple):
    """`choice` is None until a model is chosen, and `training` once the fit has been saved or pickled."""

    record: Record
    choice: Choice | None
    training: Training | None

    @property
    def argument(self) -> str:
        """The keyword that names a point of the path."""
        return self.record.model.penalty.path_parameter.keyword

    def select(self, criterion: str | None = None, *, lam: Point = None, size: Point = None) -> "FitResult":
        if (criterion is None) == (lam is None and size is None):
            raise ValueError(f"select() takes either a criterion, such as 'bic', or {self.argument}=.")
        if criterion is None:
            other = self.at(lam, size)
        else:
            other = self._by_rule(one_of("criterion", criterion, RULES))
        old, new = self.choice, other.chosen()
        if old is not None and (old.point.grid[0], self.record.blend) == (
            new.point.grid[0],
            other.record.blend,
        ):
            other = other._replace(
                choice=replace(new, baseline=old.baseline)
            )  # a saved fit could not find it
        return other.with_baseline()

    def at(self, lam: Point = None, size: Point = None) -> "FitResult":
        """With the model that a rule, a lambda or a size names, or else the one that has been chosen."""
        given, name = size if lam is None else lam, self.argument
        if isinstance(given, str) and (lam is None or size is None):
            return self._by_rule(one_of(f"If it is not a number, {name}", given, RULES))
        if np.ndim(np.asarray(given, dtype=object)):
            raise TypeError(f"{name} must be one number here; coef_path() and predict() cover several.")
        wanted = path_values(self.record.model.penalty, lam, size)
        if wanted is not None:
            return self._replace(choice=Choice(None, self.solve(wanted)))
        if self.choice is None:
            raise ValueError(
                f"No model has been chosen, since the path was fitted with select=None. Pass {name}=, "
                f"or choose one with fit.select('bic') or fit.select({name}=...)."
            )
        return self

    def chosen(self, lam: Point = None, size: Point = None) -> Choice:
        choice = self.at(lam, size).choice
        assert choice is not None
        return choice

    def models(self, lam: Any, size: Any) -> tuple[Path, "pd.Index[Any] | None"]:
        """The points that are named, with a label for each if they came as a sequence."""
        given = np.asarray(size if lam is None else lam, dtype=object)
        if given.ndim == 0:
            return self.chosen(lam, size).point, None
        if given.ndim == 1 and (lam is None or size is None) and any(isinstance(one, str) for one in given):
            points = [(self.chosen(one) if size is None else self.chosen(size=one)).point for one in given]
            return Path.joined(points), pd.Index(given, name=self.argument)
        wanted = path_values(self.record.model.penalty, lam, size)
        assert wanted is not None
        models = self.solve(wanted)
        return models, pd.Index(models.grid, float if size is None else int, name=self.argument)

    def _by_rule(self, rule: str) -> "FitResult":
        record = self.record
        require_rule(rule, record.model)
        if record.path.width > 1:
            require_matrix_support(record.model, rule, record.path.width)
        if rule in BY_CV and record.validation is None:
            raise ValueError(f"This fit was not cross-validated; fit it again with select={rule!r}.")
        if rule == "pivotal":
            choice = Choice(rule, self.chosen(pivotal_lambda(record.data.n_obs, record.p)).point)
        else:
            record, choice = choose(rule, record)
            warn_if_at_a_limit(record, choice, self.training is not None and self.training.default_grid)
        return FitResult(record, choice, self.training)

    def at_only_point(self) -> "FitResult":
        record = self.record
        if record.relaxation is not None:
            warn_if_not_refitted(record.relaxation.reason, record.path, record.blend)
        return self._replace(choice=Choice(None, record.path.at(0))).with_baseline()

    def unrelaxed(self) -> "FitResult":
        """The penalised path, at the chosen lambda."""
        if self.record.relaxation is None:
            return self
        record = replace(self.record, path=self.record.penalised, relaxation=None, blend=None)
        result = FitResult(record, None, self.training)
        return result if self.choice is None else result.at(self.choice.point.grid[0])

    def solve(self, values: Floats) -> Path:
        """The model at each lambda or size: looked up if it is known, else solved."""
        record, path = self.record, self.record.path
        known = path if self.choice is None else Path.joined([path, self.choice.point])
        model, driver, points = replace(record.model, max_size=None), None, []
        for value in values:
            if (position := known.position(value)) is not None:
                if record.relaxation is not None:
                    warn_if_not_refitted(record.relaxation.reason_at(value), known.at(position), record.blend)
                points.append(known.at(position))
                continue
            with Job(progress=None).running():
                if driver is None:
                    purpose = f"{self.argument} = {value:.6g} is not on the grid, and solving for it"
                    dataset, datafit = self.recall(purpose)
                    driver = make_driver(datafit, model, record.used_factor)
                point = driver.solve_off_grid(value, record.penalised, lambda: record.data.encoder.names)
                points.append(self._blended(driver, point.nonempty()).completed(model.family, dataset.sample))
        solved = Path.joined(points)
        if driver is not None:
            warn_if_separated(solved, model)
            warn_if_unconverged(solved, model)
        return solved

    def _blended(self, driver: PathDriver, point: Path) -> Path:
        record = self.record
        if record.relaxation is None or record.blend == 1:
            return point
        ended = record.relaxation.reason_at(point.grid[0])
        both = relaxed(driver.datafit, record.model, driver.null, point, ended)
        warn_if_not_refitted(both.refits and both.refits.reason, point, record.blend)
        return with_own_losses(driver.datafit, both.blended(record.blend))

    def trained(self, purpose: str) -> Training:
        if self.training is None:
            raise ValueError(
                f"{purpose} needs the training data, which a saved or pickled fit leaves out; fit it again."
            )
        return self.training

    def recall(self, purpose: str) -> tuple[Dataset, Datafit]:
        return self.trained(purpose).recall()

    def training_predictor(self) -> tuple[Dataset, Floats]:
        """With the chosen model's eta on the complete rows, and any thresholds."""
        point = self.chosen().point
        with Job().running():
            dataset, _ = self.recall("Finding fitted values or residuals")
        eta = point.linear_predictor(dataset.complete)
        return dataset, with_thresholds(eta, point.thresholds)[:, 0]

    def means(self, eta: Floats) -> Floats:
        """Of the chosen model."""
        return self.record.means(eta[:, None], self.chosen().point)[:, 0]

    def baseline(self) -> Baseline:
        """Of the chosen Cox model. If it has been kept, it needs no training data."""
        choice = self.chosen()
        if choice.baseline is not None:
            return choice.baseline
        with Job().running():
            dataset, _ = self.recall("Another model's baseline hazard")
            sample, fit = dataset.sample, self.record.model.family.baseline
            assert fit is not None
            return fit(sample, choice.point.linear_predictor(sample)[:, 0], dataset.strata)

    def with_baseline(self) -> "FitResult":
        """A Cox model takes its baseline along, so that it has survival curves once it is saved."""
        if self.choice is not None and self.record.model.family.baseline:
            with suppress(ValueError):  # survival() will say that the training data is gone
                return self._replace(choice=replace(self.choice, baseline=self.baseline()))
        return self

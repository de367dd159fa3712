"""A record with its chosen model, and what must go back to the training data: other models and residuals."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.losses.cox import CoxLoss
from .._families.cox import Baseline
from .._input.dataset import Dataset
from .._job import Job
from .._messages import one_of
from .._model.compatibility import require_matrix_support
from .._model.path import Path
from .._path.datafit import Datafit
from .._path.grid import pivotal_lambda
from .._tuning.make_driver import make_driver
from .._types import Floats
from .choice import BY_CV, RULES, Choice, choose, require_rule, warn_if_at_a_limit
from .fit_record import Record, warn_if_separated, warn_if_unconverged
from .plan import path_values
from .training import Training


class FitResult(NamedTuple):
    """`choice` is None until a model is chosen, and `training` once the fit has been saved or pickled."""

    record: Record
    choice: Choice | None
    training: Training | None

    @property
    def argument(self) -> str:
        """The keyword that names a point of the path."""
        return self.record.model.penalty.path_parameter.keyword

    def select(
        self, criterion: str | None = None, *, lam: float | None = None, size: int | None = None
    ) -> "FitResult":
        record = self.record
        if (criterion is None) == (lam is None and size is None):
            raise ValueError(f"select() takes either a criterion, such as 'bic', or {self.argument}=.")
        if criterion is None:
            return self._with(self.chosen(lam, size))
        rule = one_of("criterion", criterion, RULES)
        require_rule(rule, record.model)
        if record.path.width > 1:
            require_matrix_support(record.model, rule, record.path.width)
        if rule in BY_CV and record.validation is None:
            raise ValueError(f"This fit was not cross-validated; fit it again with select={rule!r}.")
        if rule == "pivotal":
            choice = Choice(rule, self.chosen(pivotal_lambda(record.data.n_obs, record.p)).point)
        else:
            choice = choose(rule, record)
            warn_if_at_a_limit(record, choice, self.training is not None and self.training.default_grid)
        return self._with(choice)

    def at_only_point(self) -> "FitResult":
        return self._with(Choice(None, self.record.path.at(0)))

    def chosen(self, lam: ArrayLike | None = None, size: ArrayLike | None = None) -> Choice:
        wanted, name = path_values(self.record.model.penalty, lam, size), self.argument
        if wanted is not None:
            if np.ndim(np.asarray(size if lam is None else lam)):
                raise TypeError(f"{name} must be one number here; coef_path() and predict() cover several.")
            return Choice(None, self.solve(wanted))
        if self.choice is None:
            raise ValueError(
                f"No model has been chosen, since the path was fitted with select=None. Pass {name}=, "
                f"or choose one with fit.select('bic') or fit.select({name}=...)."
            )
        return self.choice

    def solve(self, values: Floats) -> Path:
        """The model at each lambda or size: looked up if it is known, else solved."""
        record, path = self.record, self.record.path
        known = path if self.choice is None else Path.joined([path, self.choice.point])
        model, driver, points = replace(record.model, max_size=None), None, []
        for value in values:
            nearest = int(np.argmin(np.abs(known.grid - value)))
            if abs(known.grid[nearest] - value) <= 1e-12 * value:
                points.append(known.at(nearest))
                continue
            with Job(progress=None).running():
                if driver is None:
                    purpose = f"{self.argument} = {value:.6g} is not on the grid, and solving for it"
                    dataset, datafit = self.recall(purpose)
                    driver = make_driver(datafit, model, record.used_factor)
                point = driver.solve_off_grid(value, path, lambda: record.data.encoder.names)
                points.append(point.nonempty().completed(model.family, dataset.sample))
        solved = Path.joined(points)
        if driver is not None:
            warn_if_separated(solved, model)
            warn_if_unconverged(solved, model)
        return solved

    def trained(self, purpose: str) -> Training:
        if self.training is None:
            raise ValueError(
                f"{purpose} needs the training data, which a saved or pickled fit leaves out; fit it again."
            )
        return self.training

    def recall(self, purpose: str) -> tuple[Dataset, Datafit]:
        return self.trained(purpose).recall()

    def fitted(self, lam: float | None, size: int | None) -> tuple[Dataset, Floats, Floats]:
        """With the fitted values and the residuals."""
        point = self.chosen(lam, size).point
        with Job().running():
            dataset, _ = self.recall("Finding fitted values or residuals")
        family, sample = self.record.model.family, dataset.complete
        eta = point.linear_predictor(sample)[:, 0]
        eta = family.with_thresholds(eta[:, None], point.thresholds)[:, 0]
        return dataset, self.record.means(eta[:, None], point)[:, 0], family.residuals(sample, eta)

    def baseline(self, point: Path) -> Baseline:
        """Of a Cox model. The chosen one's is kept, and needs no training data."""
        if self.choice and self.choice.baseline and self.choice.point.grid[0] == point.grid[0]:
            return self.choice.baseline
        with Job().running():
            dataset, _ = self.recall("Another model's baseline hazard")
            sample, likelihood = dataset.sample, self.record.model.family.loss(dataset.sample)
            assert isinstance(likelihood, CoxLoss)
            return Baseline.of(sample, likelihood, point.linear_predictor(sample)[:, 0], dataset.strata)

    def _with(self, choice: Choice) -> "FitResult":
        """A Cox model takes its baseline along, so that it has survival curves once it is saved."""
        if self.record.model.family.has_baseline_hazard:
            with suppress(ValueError):  # survival() will say that the training data is gone
                choice = replace(choice, baseline=self.baseline(choice.point))
        return self._replace(choice=choice)

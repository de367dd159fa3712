"""Everything that a fit knows, as plain data that reports can read and pickle can store."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._input.encoder import Encoder
from .._messages import ConvergenceWarning, counted, warn
from .._types import Floats
from .cross_validation import Validation
from .model import Model
from .path import Path


@dataclass(frozen=True)
class Record:
    model: Model
    factor: Floats
    encoder: Encoder
    formula: str | None
    response_name: str
    weighted: bool
    offset: str | bool  # the column that holds it, or whether there is one
    n_obs: int
    n_missing: int
    n_weightless: int
    spread: Floats  # of each column, after the intercept's
    null_loss: float
    path: Path
    validation: Validation | None
    folds: NDArray[Any] | None

    @property
    def p(self) -> int:
        return len(self.factor)

    def deviance_ratio(self, path: Path) -> Floats:
        return 1 - path.losses / self.null_loss if self.null_loss > 0 else np.zeros(len(path))

    def sigma(self, point: Path) -> float | None:
        """sqrt(RSS / (n - k - 1)); None where that leaves no degrees of freedom."""
        freedom = self.n_obs - int(point.sizes[0]) - self.model.intercept
        return float(np.sqrt(2 * self.n_obs * point.losses[0] / freedom)) if freedom > 0 else None


def warn_if_unconverged(path: Path, model: Model, validation: Validation | None = None) -> None:
    """The one warning for a path and its folds."""
    kkt = path.kkt if validation is None else np.maximum(path.kkt, validation.kkt)
    missed = ~(kkt <= model.tol)
    if not missed.any():
        return
    lams = path.lams[missed]
    which = ", ".join(f"{lam:.4g}" for lam in lams[:4]) + (f", ..., {lams[-1]:.4g}" if len(lams) > 4 else "")
    where = " in a cross-validation fold" if (path.kkt <= model.tol).all() else ""
    limit = "max_newton" if model.solver_options.get("max_newton") else "max_iter"
    warn(
        f"The solver did not converge{where} at {counted(len(lams), 'lambda')} of {len(path)} ({which}): the "
        f"largest KKT violation is {kkt.max():.2g} of lambda, and tol is {model.tol:.2g}. Raise {limit} or "
        "tol, or leave out the smallest lambdas; fit.path['converged'] flags each point.",
        ConvergenceWarning,
    )

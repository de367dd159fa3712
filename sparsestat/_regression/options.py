"""The options of `fit`, as the user gave them."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    """`fit` documents each, and has the defaults."""

    method: str
    family: str | None
    family_settings: Mapping[str, Any]  # by the name of a family's parameter or variant, such as tau or link
    lam: ArrayLike | None
    size: ArrayLike | None
    nlambda: int | None
    lambda_min_ratio: float | None
    alpha: ArrayLike | None
    gamma: ArrayLike | None
    curvature: float | None
    relax: bool | ArrayLike
    weights: ArrayLike | str | None
    offset: ArrayLike | str | None
    cluster: ArrayLike | str | None
    shared_support: bool
    penalty_factor: ArrayLike | Mapping[str, float] | None
    lower: ArrayLike | Mapping[str, float] | None
    upper: ArrayLike | Mapping[str, float] | None
    groups: ArrayLike | Mapping[str, Any] | str | None
    lasso_share: float
    interactions: bool | str | Sequence[str]
    standardize: bool | str
    standardize_response: bool
    intercept: bool
    missing: str
    select: str | None
    folds: Any
    measure: str | None
    seed: int
    solver: str
    solver_options: Mapping[str, Any] | None
    tol: float
    max_iter: int | None
    max_size: int | None
    n_jobs: int | None
    executor: Executor | None
    progress: bool | None
    stops_at_zero: bool = True  # see `Model`


def has_bounds(options: FitOptions) -> bool:
    return options.lower is not None or options.upper is not None


def has_interactions(options: FitOptions) -> bool:
    given = options.interactions
    if given is None or isinstance(given, bool | np.bool_):
        return bool(given)
    if not (isinstance(given, str) or (np.iterable(given) and len(given))):
        raise TypeError(f"interactions must be True, False, or the names of some terms; got {given!r}.")
    return True

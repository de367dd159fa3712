"""Checks the options of `graph`."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from .._base.checks import (
    flag,
    fraction,
    integer,
    non_negative,
    refuse,
    warn_unused,
)
from .._base.messages import one_of
from .._base.types import Floats
from .._tuning.folds import DEFAULT_FOLDS
from .estimation import GraphPlan
from .methods.estimator import ESTIMATORS, Estimator
from .methods.nodewise import Settings

THRESHOLD, RESAMPLES, RULE = 0.1, 20, "and"
_NLAMBDA = 20
RULES = ("stars", "refit_ebic", "ebic", "cv", "pivotal")


@dataclass(frozen=True, kw_only=True)
class GraphOptions:
    """As the user gave them. `graph` documents each, and has the defaults."""

    method: str
    lam: ArrayLike | None
    size: ArrayLike | None
    nlambda: int | None
    lambda_min_ratio: float | None
    select: str | None
    ebic_gamma: float
    threshold: float | None
    resamples: int | None
    folds: Any
    seed: int
    rule: str
    ridge: float | None
    fields: bool
    correlation: str
    missing: str
    covariance: bool
    n_obs: int | None
    solver: str
    tol: float
    n_jobs: int | None
    executor: Executor | None
    progress: bool | None


def make_estimator(given: GraphOptions, n_jobs: int) -> Estimator:
    method, ridge = one_of("method", given.method, ESTIMATORS), given.ridge
    kind = ESTIMATORS[method]
    solver = one_of(f"For method={method!r}, solver", given.solver, kind.solvers)
    rule, fields = one_of("rule", given.rule, ["and", "or"]), flag("fields", given.fields)
    warn_unused("rule", given.rule, kind.is_symmetric, f"to method={method!r}, which is symmetric", RULE)
    refuse("ridge", ridge is not None and not kind.takes_ridge, "except to CLIME")
    amount = 0.0 if ridge is None else non_negative("ridge", ridge)
    estimator = kind(rule, amount, fields, Settings(fraction("tol", given.tol), solver, n_jobs))
    estimator.refuse("fields", not fields)
    return estimator


def criterion(given: GraphOptions, estimator: Estimator) -> str | None:
    """What `select` names. The settings of the other criteria have no effect."""
    select = given.select
    rule = None if select is None else one_of("select", select, ["auto", *RULES])
    if rule == "auto":
        asks_for_stars = given.threshold is not None or given.resamples is not None
        rule = "stars" if asks_for_stars and not given.covariance else estimator.network.default_rules[0]
    if rule is not None:
        require_rule(rule, estimator)
    warn_unused("folds", given.folds, rule != "cv", "unless select='cv'", DEFAULT_FOLDS)
    warn_unused("threshold", given.threshold, rule != "stars", "unless select='stars'", THRESHOLD)
    warn_unused("resamples", given.resamples, rule != "stars", "unless select='stars'", RESAMPLES)
    return rule


def make_plan(given: GraphOptions, estimator: Estimator, d: int, rule: str | None) -> GraphPlan:
    values, ratio = _given_grid(given, estimator, d, rule), given.lambda_min_ratio
    return GraphPlan(
        rule=rule,
        given=values,
        count=_NLAMBDA if given.nlambda is None else integer("nlambda", given.nlambda, 1, 10_000),
        ratio=None if ratio is None else fraction("lambda_min_ratio", ratio),
        may_go_on=values is None and ratio is None and given.nlambda is None,
        gamma=non_negative("ebic_gamma", given.ebic_gamma),
        threshold=THRESHOLD if given.threshold is None else fraction("threshold", given.threshold),
        resamples=RESAMPLES if given.resamples is None else integer("resamples", given.resamples, 2),
        n_folds=DEFAULT_FOLDS,
        seed=integer("seed", given.seed, 0),
    )


def _given_grid(given: GraphOptions, estimator: Estimator, d: int, rule: str | None) -> Floats | None:
    """The user's lambdas or sizes, if any. The settings of a grid that is not used are refused."""
    values = path_values(estimator, d, given.lam, given.size)
    refuse("lam", values is not None and rule == "pivotal", "with select='pivotal'")
    used = estimator.grid_options if values is None else ()
    warn_unused("nlambda", given.nlambda, "nlambda" not in used, "with lam, size or method='ising'")
    refuse(
        "lambda_min_ratio",
        given.lambda_min_ratio is not None and ("lambda_min_ratio" not in used or rule == "pivotal"),
        "with lam, size, method='ising' or select='pivotal'",
    )
    return values


def path_values(estimator: Estimator, d: int, lam: object, size: object) -> Floats | None:
    estimator.refuse("lam", lam is not None)
    estimator.refuse("size", size is not None)
    values, pairs = estimator.parameter.checked(lam, size), d * (d - 1) // 2
    if values is not None and size is not None and values.max() > pairs:
        raise ValueError(f"size must be at most {pairs:,}, the pairs of {d:,} nodes; got {values.max():.0f}.")
    return values


def require_rule(rule: str, estimator: Estimator) -> None:
    if rule == "pivotal" and not estimator.has_pivotal_lambda:
        raise ValueError("select='pivotal' needs method='tiger'; leave select out otherwise.")
    estimator.network.require(rule)

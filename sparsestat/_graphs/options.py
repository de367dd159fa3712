"""Checks the options of `graph`."""

from collections.abc import Mapping
from typing import Any

from .._checks import DefaultFloat, DefaultInt, DefaultText, flag, fraction, non_negative, refuse, warn_unused
from .._input.path_values import lambdas, sizes
from .._messages import one_of
from .._types import Floats
from .methods.estimator import CLIMES, TITLES, Estimator
from .methods.nodewise import Settings

NLAMBDA, THRESHOLD, RESAMPLES = DefaultInt(20), DefaultFloat(0.1), DefaultInt(20)
RULE = DefaultText("and")
RULES = ("stars", "cv", "ebic", "pivotal")


def make_estimator(given: Mapping[str, Any], n_jobs: int) -> Estimator:
    method, ridge = one_of("method", given["method"], TITLES), given["ridge"]
    own = {"tiger": ["pis2ta"], "ising": ["scope"]}.get(method, [])
    solver = one_of(f"For method={method!r}, solver", given["solver"], ["auto", *own])
    rule, fields = one_of("rule", given["rule"], ["and", "or"]), flag("fields", given["fields"])
    warn_unused(
        "rule", given["rule"], method in ("glasso", "ising"), f"to method={method!r}, which is symmetric"
    )
    refuse("ridge", ridge is not None and method not in CLIMES, "except to CLIME")
    refuse("fields", not fields and method != "ising", "except to method='ising'")
    amount = 0.0 if ridge is None else non_negative("ridge", ridge)
    return Estimator(method, rule, amount, fields, Settings(fraction("tol", given["tol"]), solver, n_jobs))


def criterion(given: Mapping[str, Any], estimator: Estimator) -> str | None:
    """What `select` names. The settings of the other criteria have no effect."""
    select = given["select"]
    rule = None if select is None else one_of("select", select, ["auto", *RULES])
    if rule == "auto":
        rule = "ebic" if estimator.is_ising or given["covariance"] else "stars"
    require_rule(rule, estimator)
    for option, owner in (("folds", "cv"), ("threshold", "stars"), ("resamples", "stars")):
        warn_unused(option, given[option], rule != owner, f"unless select={owner!r}")
    return rule


def given_grid(given: Mapping[str, Any], estimator: Estimator, d: int, rule: str | None) -> Floats | None:
    """The user's lambdas or sizes, if any. The settings of a grid that is not used are refused."""
    values = path_values(estimator, d, given["lam"], given["size"])
    refuse("lam", values is not None and rule == "pivotal", "with select='pivotal'")
    spaced = values is None and not estimator.is_ising
    warn_unused("nlambda", given["nlambda"], not spaced, "with lam, size or method='ising'")
    refuse(
        "lambda_min_ratio",
        given["lambda_min_ratio"] is not None and (not spaced or rule == "pivotal"),
        "with lam, size, method='ising' or select='pivotal'",
    )
    return values


def path_values(estimator: Estimator, d: int, lam: object, size: object) -> Floats | None:
    refuse("lam", estimator.is_ising and lam is not None, "to method='ising', which takes size")
    refuse("size", not estimator.is_ising and size is not None, "except to method='ising'")
    if size is None:
        return None if lam is None else lambdas(lam)
    counts = sizes(size)
    if counts.max() > d * (d - 1) // 2:
        raise ValueError(
            f"size must be at most {d * (d - 1) // 2:,}, the pairs of {d:,} nodes; got {counts.max():.0f}."
        )
    return counts


def require_rule(rule: str | None, estimator: Estimator) -> None:
    if rule == "pivotal" and estimator.method != "tiger":
        raise ValueError("select='pivotal' needs method='tiger'; use 'stars', 'cv' or 'ebic' otherwise.")

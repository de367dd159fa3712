"""Carries out a call of `fit`: checks its options, reads its data, estimates and chooses."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .._checks import make_job, refuse, warn_unused
from .._families.glm import Cox
from .._input.dataset import Inputs, make_encoder, read_dataset
from .._input.formula.encoder import FormulaEncoder
from .._input.frames import opened
from .._messages import one_of
from .._model.spec import Model
from . import options, per_column
from .choice import BY_CV, RULES
from .estimation import Plan, estimate
from .result import FitResult
from .training import Training, prepare


def run(given: Mapping[str, Any], models: list[Model], scope: Mapping[str, Any]) -> FitResult:
    """`given` has every argument of `fit`, and `scope` the caller's variables, for the formula."""
    model, tuned = models[0], len(models) > 1
    job = make_job(given["n_jobs"], given["executor"], given["progress"])
    rule = _rule(given["select"], model, given["folds"], given["measure"])
    if tuned and rule not in BY_CV:
        raise ValueError(
            f"Only cross-validation can choose alpha or gamma; give one value with select={rule!r}."
        )
    grid = options.make_grid(
        model, given["lam"], given["size"], given["nlambda"], given["lambda_min_ratio"], rule
    )
    measure, curvature = (
        options.measure(model, given["measure"]),
        options.curvature(model, given["curvature"]),
    )
    validates = rule in BY_CV and (tuned or not grid.is_single)
    plan = Plan(
        grid,
        rule,
        curvature,
        measure if validates else None,
        given["folds"],
        [(m.alpha, m.gamma) for m in models],
        may_add_ridge=given["alpha"] is None and given["lam"] is None,
    )
    missing = one_of("missing", given["missing"], ["drop", "raise"])
    sources = _sources(given["X"], given["y"], given["data"])
    inputs = Inputs(*sources, given["weights"], given["offset"], missing, model.family.response_kind)
    # Cox's baseline hazard stands in for an intercept, so its factors have a reference level too.
    encoder = make_encoder(inputs, model.intercept or isinstance(model.family, Cox), scope)
    if isinstance(model.family, Cox):
        model = replace(model, intercept=False)
    elif isinstance(encoder, FormulaEncoder):
        model = replace(model, intercept=encoder.formula.intercept)

    with job.running():
        dataset = read_dataset(inputs, encoder)
        model = replace(
            model,
            groups=per_column.groups(given["groups"], encoder),
            bounds=per_column.bounds(given["lower"], given["upper"], encoder),
        )
        dataset, datafit = prepare(dataset, model, rule, None if plan.measure is None else plan.folds)
        factor = per_column.penalty_factors(given["penalty_factor"], encoder, dataset.complete.p, model)
        record = estimate(dataset, datafit, model, factor, plan, job)
    result = FitResult(record, None, Training.of(dataset, datafit, record.model, job, grid.is_default))
    nothing_to_choose = len(record.path) == 1 and record.path.stop is None and rule != "pivotal" and not tuned
    if nothing_to_choose:
        only = record.path.grid[0]
        return result.select(size=int(only)) if model.is_subset else result.select(lam=only)
    return result if rule is None else result.select(rule)


def _rule(select: object, model: Model, folds: object, measure: object) -> str | None:
    rule = None if select is None else one_of("select", select, RULES)
    if rule not in BY_CV:
        warn_unused("folds", folds, True, f"with select={rule!r}, which does not cross-validate")
        refuse("measure", measure is not None, f"with select={rule!r}, which does not cross-validate")
    options.require_rule(rule, model)
    return rule


def _sources(X: Any, y: Any, data: Any) -> tuple[str | None, Any, Any]:
    """The formula, the data and the response. A file is read here, so that the fit never returns to it."""
    if isinstance(X, str):
        if (y is None) == (data is None):
            raise TypeError("A formula needs its data, once: fit('y ~ .', data) or fit('y ~ .', data=data).")
        return X, opened(y if data is None else data), None
    if y is None or data is not None:
        raise TypeError("Call fit(X, y) with a response and no data=, or fit('y ~ .', data) with a formula.")
    return None, opened(X), y

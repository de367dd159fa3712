"""Checks the options of `fit` before any work is done, and makes a model and a plan of them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import flag, fraction, integer, is_given, positive, real, refuse, warn_unused
from .._base.messages import listing, one_of
from .._base.types import Floats
from .._families.base import Family
from .._families.gaussian import GAUSSIAN
from .._families.registry import FAMILIES
from .._model import path_parameter
from .._model.compatibility import require_pairing, require_room_for
from .._model.path_parameter import LARGEST_INT, LONGEST_GRID
from .._model.penalties import LASSO, PENALTIES, SIZE, Penalty, concave_names
from .._model.solver_specs import SOLVERS
from .._model.spec import MAX_ITER, ModelSpec
from .._path.grid import Grid
from .._tuning.relaxation import BLENDS
from .choice import BY_CV, RULES, require_rule
from .options import FitOptions

_MOST_CANDIDATES = 100
SHORT_FOR_LASSO = ("sqrt", "lad", "huber")  # families that `method` may name


@dataclass(frozen=True, kw_only=True)
class Plan:
    """How a model is to be tuned."""

    grid: Grid
    rule: str | None
    penalties: list[Penalty]  # the candidates, which differ in alpha and gamma
    settings: list[float]  # the user's candidates for the family's parameter, if there are several
    blends: tuple[float, ...]  # falling; empty unless the fit is relaxed
    curvature: float | None  # None where the user left it to the family
    measure: str | None  # None without cross-validation
    folds: Any
    may_add_ridge: bool  # whether the user left both alpha and lambda to us

    @property
    def is_tuned(self) -> bool:
        """Whether there is something to choose even at a single lambda."""
        return len(self.penalties) > 1 or len(self.settings) > 1 or len(self.blends) > 1


def make_plan(options: FitOptions) -> tuple[ModelSpec, Plan]:
    """The model has the first candidate's penalty, and nothing yet that depends on the columns."""
    penalty, family = _penalty_and_family(options)
    family, settings = _with_setting(family, options)
    alphas, gammas = _candidates("alpha", options.alpha), _candidates("gamma", options.gamma)
    penalties = list(dict.fromkeys(penalty.with_options(a, g) for a in alphas for g in gammas))
    models = [_model(options, candidate, family) for candidate in penalties]
    model, is_tuned = models[0], len(models) > 1 or len(settings) > 1
    rule = _rule(options, model)
    if is_tuned and rule not in BY_CV:
        names = "alpha or gamma" if len(models) > 1 else " or ".join(family.settings)
        raise ValueError(f"Only cross-validation can choose {names}; give one value with select={rule!r}.")
    blends = _blends(options.relax, penalties, family)
    if len(blends) > 1 and rule not in BY_CV:
        raise ValueError(
            f"Only cross-validation can choose the blend; with select={rule!r}, give one, such as relax=0 "
            "for the unpenalised refits or relax=0.5."
        )
    is_tuned = is_tuned or len(blends) > 1
    grid, measure = _grid(options, model, rule), _measure(family, options.measure)
    return model, Plan(
        grid=grid,
        rule=rule,
        penalties=penalties,
        settings=settings,
        blends=blends,
        curvature=_curvature(penalty, options.curvature),
        measure=measure if rule in BY_CV and (is_tuned or not grid.is_single) else None,
        folds=options.folds,
        may_add_ridge=options.alpha is None and options.lam is None,
    )


def path_values(penalty: Penalty, lam: ArrayLike | None, size: ArrayLike | None) -> Floats | None:
    """Whichever of the two the penalty's path runs over, if it was given."""
    if penalty.path_parameter is SIZE:
        refuse("lam", lam is not None, f"to method={penalty.name!r}, which takes size")
        return path_parameter.SIZE.checked(lam, size)
    refuse("size", size is not None, f"to method={penalty.name!r}, only to 'subset'")
    return path_parameter.LAMBDA.checked(lam, size)


def _penalty_and_family(options: FitOptions) -> tuple[Penalty, Family]:
    method = one_of("method", options.method, [*PENALTIES, *SHORT_FOR_LASSO])
    family = FAMILIES[one_of("family", options.family, FAMILIES)]
    if method not in SHORT_FOR_LASSO:
        return PENALTIES[method], family
    if family.name not in (method, GAUSSIAN.name):
        raise ValueError(
            f"method={method!r} is short for the lasso with family={method!r}, so it cannot go with "
            f"family={family.name!r}; pass method='lasso'."
        )
    return LASSO, FAMILIES[method]


def _with_setting(family: Family, options: FitOptions) -> tuple[Family, list[float]]:
    """If the user gave several values of its parameter, they come beside a family that has none yet."""
    for name, value in options.family_settings.items():
        if value is not None and name not in family.options:
            owners = listing(other.name for other in FAMILIES.values() if name in other.options)
            own = family.parameter
            is_mistaken = own is not None and not isinstance(value, str)
            remedy = f"{own.help} is {own.name}=" if own is not None and is_mistaken else "leave it out"
            raise ValueError(f"{name} does not apply to family={family.name!r}, only to {owners}; {remedy}.")
    if family.variant is not None and (word := options.family_settings.get(family.variant.name)) is not None:
        family = family.with_word(one_of(family.variant.name, word, family.variant.words))
    parameter = family.parameter
    if parameter is None:
        return family, []
    given = options.family_settings.get(parameter.name)
    if given is None:
        return family.with_setting(parameter.default), []
    candidates = _candidates(parameter.name, given) if family.with_setting(None).needs_tuning else [given]
    settings = sorted({parameter.check(parameter.name, one) for one in candidates})
    return (
        (family.with_setting(None), settings) if len(settings) > 1 else (family.with_setting(*settings), [])
    )


def _candidates(name: str, given: object) -> list[object]:
    values = np.array(given, dtype=object)
    if values.ndim > 1 or not 0 < values.size <= _MOST_CANDIDATES:
        raise ValueError(
            f"{name} must be one number or a sequence of 1 to {_MOST_CANDIDATES}; got {given!r:.60}."
        )
    return list(values.ravel())


def _blends(relax: object, penalties: list[Penalty], family: Family) -> tuple[float, ...]:
    if relax is None or (isinstance(relax, bool | np.bool_) and not relax):
        return ()
    penalty = penalties[0]
    refuse("relax", any(one.is_ridge for one in penalties), "to ridge, which selects every variable")
    refuse("relax", penalty.path_parameter is SIZE, f"to method={penalty.name!r}, which shrinks nothing")
    refuse("relax", family.is_linear_program, f"to family={family.label!r}, which is not smooth")
    if isinstance(relax, bool | np.bool_):
        return BLENDS
    requirement = "be True, or blends between 0 and 1"
    blends = {
        real("relax", one, lambda blend: 0 <= blend <= 1, requirement) for one in _candidates("relax", relax)
    }
    return tuple(sorted(blends, reverse=True))


def _model(options: FitOptions, penalty: Penalty, family: Family) -> ModelSpec:
    solver = SOLVERS[one_of("solver", options.solver, SOLVERS)]
    require_pairing(solver, penalty, family)
    for option, value in (("groups", options.groups), ("lower", options.lower), ("upper", options.upper)):
        if value is not None:
            require_room_for(option, solver, penalty, family)
            refuse(option, option != "groups" and options.groups is not None, "together with groups")
    max_iter, max_size = options.max_iter, options.max_size
    refuse("max_size", max_size is not None and penalty.is_ridge, "to ridge, which selects every variable")
    scales_response = flag("standardize_response", options.standardize_response)
    refuse(
        "standardize_response",
        scales_response and family.units == 0,
        f"to family={family.name!r}, whose linear predictor has no units",
    )
    is_shared = flag("shared_support", options.shared_support)
    refuse(
        "shared_support=False",
        not is_shared and penalty.path_parameter is SIZE,
        "to method='subset', whose size counts whole variables",
    )
    return ModelSpec(
        shared_support=is_shared,
        penalty=penalty,
        family=family,
        solver=solver.with_options(options.solver_options),
        standardize=flag("standardize", options.standardize),
        standardize_response=scales_response,
        intercept=flag("intercept", options.intercept),
        tol=fraction("tol", options.tol),
        max_iter=MAX_ITER if max_iter is None else min(integer("max_iter", max_iter, 1), LARGEST_INT),
        max_size=None if max_size is None else integer("max_size", max_size, 0),
        seed=integer("seed", options.seed, 0, 2**64 - 1),
        stops_at_zero=options.stops_at_zero,
    )


def _rule(options: FitOptions, model: ModelSpec) -> str | None:
    rule = None if options.select is None else one_of("select", options.select, RULES)
    if rule not in BY_CV:
        reason = f"with select={rule!r}, which does not cross-validate"
        warn_unused("folds", options.folds, True, reason)
        refuse("measure", options.measure is not None, reason)
    require_rule(rule, model)
    return rule


def _grid(options: FitOptions, model: ModelSpec, rule: str | None) -> Grid:
    given, ratio = path_values(model.penalty, options.lam, options.size), options.lambda_min_ratio
    if model.penalty.path_parameter is SIZE:
        reason = f"to method={model.penalty.name!r}, which takes size"
        warn_unused("nlambda", options.nlambda, True, reason)
        refuse("lambda_min_ratio", ratio is not None, reason)
        if given is None:
            return Grid(None, is_default=model.max_size is None)
        refuse("max_size", model.max_size is not None, "when size is given")
        return Grid(np.unique(given))
    count, is_pivotal = integer("nlambda", options.nlambda, 1, LONGEST_GRID), rule == "pivotal"
    warn_unused("nlambda", options.nlambda, given is not None, "when lam is given")
    refuse("lambda_min_ratio", given is not None and ratio is not None, "when lam is given")
    for name, value in (("lam", given), ("lambda_min_ratio", ratio)):
        refuse(name, is_pivotal and value is not None, "with select='pivotal', which sets the last lambda")
    if given is not None:
        return Grid(np.unique(given)[::-1].copy())
    if ratio is not None:
        return Grid(None, count, fraction("lambda_min_ratio", ratio))
    return Grid(None, count, pivotal=is_pivotal, is_default=not (is_given(options.nlambda) or is_pivotal))


def _curvature(penalty: Penalty, given: float | None) -> float | None:
    value = None if given is None else positive("curvature", given)
    reason = f"to method={penalty.name!r}, only to {concave_names()}"
    refuse("curvature", penalty.gamma is None and value not in (None, 1), reason)
    return value


def _measure(family: Family, given: str | None) -> str:
    if given is None:
        return "mae" if family.needs_tuning else "deviance"
    name = one_of(f"For family={family.name!r}, measure", given, family.measures)
    if family.needs_tuning and name == "deviance":
        (parameter,) = family.settings
        raise ValueError(
            f"measure='deviance' depends on {parameter}, so it cannot choose it; give {parameter}, or use "
            "'mae' or 'mse'."
        )
    return name

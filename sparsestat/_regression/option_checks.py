"""Checks the options of `fit` before any work is done, and makes a `Procedure` of them."""

from dataclasses import replace

import numpy as np

from .._base.checks import flag, fraction, integer, positive, real, refuse, warn_unused
from .._base.messages import listing, one_of
from .._families.base import Family
from .._families.gaussian import GAUSSIAN
from .._families.registry import FAMILIES
from .._methods.compatibility import (
    require_pairing,
    require_room_for,
    require_room_for_interactions,
    require_room_for_lasso_share,
)
from .._methods.penalised import LASSO
from .._methods.registry import METHODS
from .._model.grid import NLAMBDA, Grid
from .._model.model import Method, Model
from .._model.path_parameter import LARGEST_INT, LONGEST_GRID
from .._model.relaxed_path import BLENDS
from .._model.solvers.base import MAX_ITER, SolverSpec
from .._model.solvers.registry import SOLVERS, with_options
from .._tuning.choice import BY_CV, RULES, require_rule
from .._tuning.folds import DEFAULT_FOLDS
from .options import FitOptions, has_bounds, has_interactions
from .procedure import Procedure

_MOST_CANDIDATES = 100
_INTERACTIONS_RATIO = 0.01  # smaller lambdas are slow, so the path goes there only while its error falls
SHORT_FOR_LASSO = ("sqrt", "lad", "huber")  # families that `method` may name


# The family for each kind of response, if none is named.
DEFAULT_FAMILIES = {
    "numbers": "gaussian",
    "binary": "binomial",
    "classes": "multinomial",
    "ordered": "ordinal",
    "survival": "cox",
}


def make_procedure(options: FitOptions, response_kind: str = "numbers") -> Procedure:
    method, family = _method_and_family(options, response_kind)
    family, settings = _with_setting(family, options)
    alphas, gammas = _candidates("alpha", options.alpha), _candidates("gamma", options.gamma)
    methods = list(dict.fromkeys(_with_penalty(method, alpha, gamma) for alpha in alphas for gamma in gammas))
    models = [_model(options, candidate, family) for candidate in methods]
    rule = _rule(options, models[0])
    if (len(models) > 1 or (settings and family.needs_tuning)) and rule not in BY_CV:
        names = "alpha or gamma" if len(models) > 1 else " or ".join(family.settings)
        raise ValueError(f"Only cross-validation can choose {names}; give one value with select={rule!r}.")
    blends = _blends(options.relax, methods, family)
    if len(blends) > 1 and rule not in BY_CV:
        raise ValueError(
            f"Only cross-validation can choose the blend; with select={rule!r}, give one, such as relax=0 "
            "for the unpenalised refits or relax=0.5."
        )
    return Procedure(
        options=options,
        model=replace(models[0], blends=blends),
        methods=methods,
        settings=settings,
        grid=_grid(options, method, rule),
        rule=rule,
        measure=_measure(family, options.measure),
        curvature=_curvature(method, options.curvature),
        is_family_inferred=options.family is None and response_kind != "numbers",
    )


def _with_penalty(method: Method, alpha: object, gamma: object) -> Method:
    """With the user's values, where they are given."""
    penalty = method.penalty
    method.refuse("alpha", alpha not in (None, penalty.alpha))
    refuse("gamma", penalty.gamma is None and gamma is not None, _only_concave(method))
    if alpha is not None:
        requirement = "lie between 0 and 1 (the penalty's size is lam)"
        penalty = replace(penalty, alpha=real("alpha", alpha, lambda share: 0 <= share <= 1, requirement))
    if gamma is not None:
        least = penalty.least_gamma
        requirement = f"exceed {least:g} for {method.name.upper()}"
        penalty = replace(penalty, gamma=real("gamma", gamma, lambda value: value > least, requirement))
    return replace(method, penalty=penalty)


def _only_concave(method: Method) -> str:
    concave = listing(name for name, other in METHODS.items() if other.penalty.gamma is not None)
    return f"to method={method.name!r}, only to {concave}"


def _method_and_family(options: FitOptions, response_kind: str) -> tuple[Method, Family]:
    method = one_of("method", options.method, [*METHODS, *SHORT_FOR_LASSO])
    name = DEFAULT_FAMILIES[response_kind] if options.family is None else options.family
    family = FAMILIES[one_of("family", name, FAMILIES)]
    if method not in SHORT_FOR_LASSO:
        return METHODS[method], family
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
    candidates = _candidates(parameter.name, given) if parameter.estimate is None else [given]
    settings = sorted({parameter.check(parameter.name, one) for one in candidates})
    if len(settings) > 1:
        return family.with_setting(None), settings
    return family.with_setting(settings[0]), []


def _candidates(name: str, given: object) -> list[object]:
    values = np.array(given, dtype=object)
    if values.ndim > 1 or not 0 < values.size <= _MOST_CANDIDATES:
        raise ValueError(
            f"{name} must be one number or a sequence of 1 to {_MOST_CANDIDATES}; got {given!r:.60}."
        )
    return list(values.ravel())


def _blends(relax: object, methods: list[Method], family: Family) -> tuple[float, ...]:
    if relax is None or (isinstance(relax, bool | np.bool_) and not relax):
        return ()
    refuse("relax", any(one.penalty.is_ridge for one in methods), "to ridge, which selects every variable")
    methods[0].refuse("relax", True)
    refuse("relax", family.is_linear_program, f"to family={family.label!r}, which is not smooth")
    if isinstance(relax, bool | np.bool_):
        return BLENDS
    requirement = "be True, or blends between 0 and 1"
    blends = {
        real("relax", one, lambda blend: 0 <= blend <= 1, requirement) for one in _candidates("relax", relax)
    }
    return tuple(sorted(blends, reverse=True))


def _model(options: FitOptions, method: Method, family: Family) -> Model:
    solver = SOLVERS[one_of("solver", options.solver, SOLVERS)]
    require_pairing(solver, method, family)
    for option, value in (("groups", options.groups), ("lower", options.lower), ("upper", options.upper)):
        if value is not None:
            require_room_for(option, solver, method, family)
            refuse(option, option != "groups" and options.groups is not None, "together with groups")
    max_iter, max_size = options.max_iter, options.max_size
    refuse(
        "max_size", max_size is not None and method.penalty.is_ridge, "to ridge, which selects every variable"
    )
    scales_response = flag("standardize_response", options.standardize_response)
    refuse(
        "standardize_response",
        scales_response and family.units == 0,
        f"to family={family.name!r}, whose linear predictor has no units",
    )
    is_shared = flag("shared_support", options.shared_support)
    method.refuse("shared_support=False", not is_shared)
    is_orthonormal = isinstance(options.standardize, str)
    if is_orthonormal:
        one_of("If it is not True or False, standardize", options.standardize, ["groups"])
        refuse("standardize='groups'", options.groups is None, "without groups, such as groups='terms'")
    share = real("lasso_share", options.lasso_share, lambda share: 0 <= share <= 1, "lie between 0 and 1")
    if share:
        require_room_for_lasso_share(solver, method, family)
        refuse("lasso_share", is_orthonormal, "with standardize='groups', which mixes a group's columns")
    if has_interactions(options):
        _require_room_for_interactions(options, solver, method, family)
    return Model(
        lasso_share=share,
        orthonormal_groups=is_orthonormal,
        shared_support=is_shared,
        method=method,
        family=family,
        solver=with_options(solver, options.solver_options),
        standardize=is_orthonormal or flag("standardize", options.standardize),
        standardize_response=scales_response,
        intercept=flag("intercept", options.intercept),
        tol=fraction("tol", options.tol),
        max_iter=MAX_ITER if max_iter is None else min(integer("max_iter", max_iter, 1), LARGEST_INT),
        max_size=None if max_size is None else integer("max_size", max_size, 0),
        seed=integer("seed", options.seed, 0, 2**64 - 1),
        stops_at_zero=options.stops_at_zero,
    )


def _require_room_for_interactions(
    options: FitOptions, solver: type[SolverSpec], method: Method, family: Family
) -> None:
    require_room_for_interactions(solver, method, family)
    reason, standardize = "together with interactions", options.standardize
    refuse("lower or upper", has_bounds(options), reason)
    refuse("lasso_share", bool(options.lasso_share), reason)
    refuse(f"standardize={standardize!r}", isinstance(standardize, str) or not standardize, reason)
    refuse("max_size", options.max_size is not None, reason)
    refuse("select='pivotal'", options.select == "pivotal", reason)


def _rule(options: FitOptions, model: Model) -> str | None:
    rule = None if options.select is None else one_of("select", options.select, RULES)
    if rule not in BY_CV:
        reason = f"with select={rule!r}, which does not cross-validate"
        warn_unused("folds", options.folds, True, reason, DEFAULT_FOLDS)
        refuse("measure", options.measure is not None, reason)
    require_rule(rule, model)
    return rule


def _grid(options: FitOptions, method: Method, rule: str | None) -> Grid:
    given = method.path_values(options.lam, options.size)
    count = options.nlambda
    ratio = options.lambda_min_ratio
    if "nlambda" in method.refusals:  # programs may pass it along whatever the method
        warn_unused("nlambda", count, True, f"to method={method.name!r}, {method.refusals['nlambda']}")
        count = None
    method.refuse("lambda_min_ratio", ratio is not None)
    refuse("max_size", options.max_size is not None and options.size is not None, "when size is given")
    points = NLAMBDA if count is None else integer("nlambda", count, 1, LONGEST_GRID)
    is_pivotal = rule == "pivotal"
    warn_unused("nlambda", count, given is not None, "when lam is given")
    refuse("lambda_min_ratio", given is not None and ratio is not None, "when lam is given")
    for name, value in (("lam", given), ("lambda_min_ratio", ratio)):
        refuse(name, is_pivotal and value is not None, "with select='pivotal', which sets the last lambda")
    if given is not None:
        return Grid(method.parameter.in_path_order(given))
    if ratio is not None:
        return Grid(count=points, ratio=fraction("lambda_min_ratio", ratio))
    ratio = _INTERACTIONS_RATIO if has_interactions(options) else None
    return Grid(count=points, ratio=ratio, pivotal=is_pivotal, is_default=count is None and not is_pivotal)


def _curvature(method: Method, given: float | None) -> float | None:
    value = None if given is None else positive("curvature", given)
    if method.penalty.gamma is None and value not in (None, 1):
        refuse("curvature", True, _only_concave(method))
    return value


def _measure(family: Family, given: str | None) -> str:
    if given is None:
        return "mae" if family.needs_tuning else "deviance"
    name = family.measure(given).name
    if family.needs_tuning and name == "deviance":
        (parameter,) = family.settings
        raise ValueError(
            f"measure='deviance' depends on {parameter}, so it cannot choose it; give {parameter}, or use "
            "'mae' or 'mse'."
        )
    return name

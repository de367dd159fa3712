"""Checks the options of `fit` before any work is done."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._checks import flag, fraction, integer, is_given, positive, real, refuse, warn_unused
from .._core.papers.picasso import RULES
from .._families.base import Family
from .._families.glm import Multinomial
from .._families.registry import FAMILIES, GAUSSIAN, Quantile, Robust, SquareRoot, with_setting
from .._input.matrices import as_numbers
from .._messages import listing, one_of, suggestion
from .._model.spec import CONCAVE, CONVEX, DANTZIG, K_MAX, MAX_ITER, Model
from .._path.grid import Grid
from .._subsets.sizes import SizeGrid
from .._tuning.criteria import CRITERIA
from .._types import Floats

_LARGEST_INT = 2**31 - 1
_LONGEST_GRID = 100_000
_MOST_CANDIDATES = 100
_SHORT_FOR_LASSO = ("sqrt", "lad", "huber")


def lambdas(lam: object) -> Floats:
    """One value or a sequence, as a vector in the order given."""
    values = np.array(as_numbers(lam, "lam"), dtype=float, ndmin=1)
    if values.ndim != 1 or not 0 < len(values) <= _LONGEST_GRID or isinstance(lam, bool):
        raise ValueError(f"lam must be one number or a sequence of 1 to {_LONGEST_GRID:,}; got {lam!r:.60}.")
    valid = np.isfinite(values) & (values >= 0)
    if not valid.all():
        raise ValueError(f"lam must be finite and not negative; got {values[~valid][0]}.")
    return values


def sizes(size: object) -> Floats:
    """One size or a sequence, as a vector in the order given."""
    values = np.array(size, dtype=object, ndmin=1)
    if values.ndim != 1 or len(values) == 0:
        raise ValueError(f"size must be one integer or a sequence of them; got {size!r:.60}.")
    return np.array([integer("size", value, 0, _LARGEST_INT) for value in values], dtype=float)


def path_values(model: Model, lam: object, size: object) -> Floats | None:
    """Whichever of the two the model's path runs over, if it was given."""
    refuse("lam", model.is_subset and lam is not None, "to method='subset', which takes size")
    refuse("size", not model.is_subset and size is not None, f"to method={model.method!r}, only to 'subset'")
    return sizes(size) if size is not None else None if lam is None else lambdas(lam)


def make_grid(
    model: Model, lam: object, size: object, nlambda: object, ratio: object, rule: str | None
) -> Grid | SizeGrid:
    given = path_values(model, lam, size)
    if model.is_subset:
        warn_unused("nlambda", nlambda, True, "to method='subset', which takes size")
        refuse("lambda_min_ratio", ratio is not None, "to method='subset', which takes size")
        refuse("max_size", given is not None and model.max_size is not None, "when size is given")
        return SizeGrid(None if given is None else np.unique(given), given is None and model.max_size is None)
    count = integer("nlambda", nlambda, 1, _LONGEST_GRID)
    warn_unused("nlambda", nlambda, lam is not None, "when lam is given")
    refuse("lambda_min_ratio", lam is not None and ratio is not None, "when lam is given")
    for name, value in (("lam", lam), ("lambda_min_ratio", ratio)):
        refuse(
            name, rule == "pivotal" and value is not None, "with select='pivotal', which sets the last lambda"
        )
    return Grid(
        None if given is None else np.unique(given)[::-1].copy(),
        count,
        None if ratio is None else fraction("lambda_min_ratio", ratio),
        rule == "pivotal",
        is_default=lam is None and ratio is None and not is_given(nlambda) and rule != "pivotal",
    )


def make_models(options: Mapping[str, Any]) -> list[Model]:
    """One for each pair of the candidates for alpha and gamma."""
    alphas, gammas = (_candidates(name, options[name]) for name in ("alpha", "gamma"))
    models = [make_model({**options, "alpha": alpha, "gamma": gamma}) for alpha in alphas for gamma in gammas]
    return list({(model.alpha, model.gamma): model for model in models}.values())


def _candidates(name: str, given: Any) -> list[Any]:
    values = np.array(given, dtype=object)
    if values.ndim > 1 or not 0 < values.size <= _MOST_CANDIDATES:
        raise ValueError(
            f"{name} must be one number or a sequence of 1 to {_MOST_CANDIDATES}; got {given!r:.60}."
        )
    return list(values.ravel())


def make_model(options: Mapping[str, Any]) -> Model:
    method = one_of("method", options["method"], [*CONVEX, *CONCAVE, "subset", *DANTZIG, *_SHORT_FOR_LASSO])
    family = FAMILIES[one_of("family", options["family"], FAMILIES)]
    if method in _SHORT_FOR_LASSO:
        if family.name not in (method, GAUSSIAN.name):
            raise ValueError(
                f"method={method!r} is short for the lasso with family={method!r}, so it cannot go with "
                f"family={family.name!r}; pass method='lasso'."
            )
        method, family = "lasso", FAMILIES[method]
    family, alpha = _with_setting(family, options["q"], options["quantile"]), _alpha(method, options["alpha"])
    if alpha < 1 and isinstance(family, Quantile):
        raise ValueError(
            f"family={family.label!r} is a linear programme, which has no room for ridge; use "
            f"method='lasso' or {listing(CONCAVE)} with alpha = 1, or family='huber'."
        )
    solver = one_of("solver", options["solver"], _SOLVER_OPTIONS)
    _require_pairing(solver, method, alpha, family)
    _require_room_for(options, solver, method, family)
    max_iter, max_size = options["max_iter"], options["max_size"]
    refuse("max_size", max_size is not None and alpha == 0, "to ridge, which selects every variable")
    scales_response = flag("standardize_response", options["standardize_response"])
    refuse(
        "standardize_response",
        scales_response and family.units == 0,
        f"to family={family.name!r}, whose linear predictor has no units",
    )
    return Model(
        method=method,
        family=family,
        alpha=alpha,
        gamma=_gamma(method, options["gamma"]),
        curvature=1.0,  # until the data is known
        tau=_tau(family, options["tau"]),
        standardize=flag("standardize", options["standardize"]),
        standardize_response=scales_response,
        intercept=flag("intercept", options["intercept"]),
        solver=solver,
        solver_options=_solver_options(solver, options["solver_options"]),
        tol=fraction("tol", options["tol"]),
        max_iter=MAX_ITER if max_iter is None else min(integer("max_iter", max_iter, 1), _LARGEST_INT),
        max_size=None if max_size is None else integer("max_size", max_size, 0),
        seed=integer("seed", options["seed"], 0, 2**64 - 1),
    )


def _with_setting(family: Family, q: object, quantile: object) -> Family:
    refuse("q", q is not None and family.name != "lq", f"to family={family.name!r}, only to 'lq'")
    refuse(
        "quantile",
        quantile is not None and family.name != "quantile",
        f"to family={family.name!r}, only to 'quantile'",
    )
    if family.name == "lq":
        return with_setting(
            family, real("q", 1.5 if q is None else q, lambda q: 1 <= q <= 2, "lie in [1, 2]")
        )
    if family.name == "quantile":
        level = 0.5 if quantile is None else quantile
        return with_setting(family, fraction("quantile", level))
    return family


def require_matrix_support(model: Model, rule: str | None, count: int) -> None:
    """For `count` responses, which is more than one."""
    if isinstance(model.family, Multinomial):
        return
    refuse("lower or upper", model.bounds is not None, "to several responses")
    penalised = not (model.is_subset or model.is_dantzig) and model.solver == "auto" and rule != "pivotal"
    if not (penalised and (model.family == GAUSSIAN or isinstance(model.family, SquareRoot))):
        raise ValueError(
            f"The response has {count:,} columns, which needs family='gaussian' or 'sqrt', a penalty such as "
            "method='lasso', solver='auto' and a select other than 'pivotal'. Or fit them one at a time."
        )


def _solves(solver: str, method: str, alpha: float) -> bool:
    if method in DANTZIG:
        return solver == "auto"
    if method == "subset" or solver == "scope":
        return method == "subset" and solver in ("auto", "scope")
    return solver != "psna" or (method in CONVEX and alpha > 0)


def _require_pairing(solver: str, method: str, alpha: float, family: Family) -> None:
    if method == "subset" and "scope" not in family.solvers:
        families = [name for name, other in FAMILIES.items() if "scope" in other.solvers]
        raise ValueError(f"method='subset' takes the families {listing(families, 9)}; got {family.name!r}.")
    if method in DANTZIG and family != GAUSSIAN:
        raise ValueError(f"method={method!r} takes only the family 'gaussian'; got {family.name!r}.")
    usable = [name for name in family.solvers if _solves(name, method, alpha)]
    if solver not in usable:
        scope = {"psna": "the lasso and elastic net", "scope": "subsets"}.get(solver, "every penalty")
        families = [name for name, other in FAMILIES.items() if solver in other.solvers]
        raise ValueError(
            f"solver={solver!r} cannot fit method={method!r} with family={family.name!r}; that model "
            f"takes the solvers {listing(usable)}. {solver!r} fits {scope} for the families "
            f"{listing(families, 9)}."
        )


def _require_room_for(options: Mapping[str, Any], solver: str, method: str, family: Family) -> None:
    """For the groups or the bounds that were given."""
    grouped, bounds = options["groups"] is not None, [o for o in ("lower", "upper") if options[o] is not None]
    for option in ["groups"] * grouped + bounds:
        refuse(option, method in DANTZIG, f"to method={method!r}, which is a linear programme")
        refuse(option, isinstance(family, Quantile), f"to family={family.label!r}, which is not smooth")
        refuse(option, solver not in ("auto", "scope"), f"to solver={solver!r}, only to 'auto'")
    for option in bounds:
        refuse(option, method == "subset", "to method='subset', only to a penalty such as the lasso")
        refuse(option, grouped, "together with groups")
        refuse(option, isinstance(family, Multinomial), "to family='multinomial'")


def _tau(family: Family, tau: object) -> float | None:
    reason = f"to family={family.name!r}, only to the Huber-type families"
    refuse("tau", tau is not None and not isinstance(family, Robust), reason)
    return (
        None
        if tau is None
        else real("tau", tau, lambda t: 1e-140 < t < 1e140, "be positive, and below 1e140")
    )


def _alpha(method: str, alpha: object) -> float:
    refuse(
        "alpha",
        method in ("subset", *DANTZIG) and alpha not in (None, 1),
        f"to method={method!r}, which has no penalty to share",
    )
    if alpha is None:
        return {"enet": 0.5, "ridge": 0.0}.get(method, 1.0)
    share = real("alpha", alpha, lambda a: 0 <= a <= 1, "lie between 0 and 1 (the penalty's size is lam)")
    refuse(
        "alpha", method == "ridge" and share != 0, "to method='ridge', which is alpha = 0 of method='enet'"
    )
    return share


def _gamma(method: str, gamma: object) -> float | None:
    if method not in CONCAVE:
        refuse("gamma", gamma is not None, f"to method={method!r}, only to {listing(CONCAVE)}")
        return None
    default, lowest = CONCAVE[method]
    requirement = f"exceed {lowest:g} for {method.upper()}"
    return default if gamma is None else real("gamma", gamma, lambda value: value > lowest, requirement)


def curvature(model: Model, given: object) -> float | None:
    value = None if given is None else positive("curvature", given)
    reason = f"to method={model.method!r}, only to {listing(CONCAVE)}"
    refuse("curvature", model.method not in CONCAVE and value not in (None, 1), reason)
    return value


_SOLVER_OPTIONS: dict[str, dict[str, tuple[object, Callable[[str, Any], object]]]] = {
    "auto": {},
    "picasso": {
        "phi": (0.05, lambda name, value: real(name, value, lambda phi: 0 <= phi < 1, "lie in [0, 1)")),
        "rule": ("greedy", lambda name, value: one_of(name, value, RULES)),
    },
    "pis2ta": {"mu": (None, lambda name, value: None if value is None else positive(name, value))},
    "ilamm": {
        "phi0": (1e-4, positive),
        "gamma_u": (
            2.0,
            lambda name, value: real(name, value, lambda growth: growth >= 1.01, "be at least 1.01"),
        ),
        "contraction_tol": (1e-3, positive),
    },
    "scope": {"k_max": (K_MAX, lambda name, value: integer(name, value, 1))},
    "psna": {
        "shift": (0.0, lambda name, value: real(name, value, lambda share: 0 <= share < 1, "lie in [0, 1)")),
        "max_newton": (None, lambda name, value: None if value is None else integer(name, value, 1)),
    },
}


def _solver_options(solver: str, given: object) -> dict[str, object]:
    given = {} if given is None else given
    if not isinstance(given, Mapping):
        raise TypeError(f"solver_options must be a dict; got {given!r}.")
    known = _SOLVER_OPTIONS[solver]
    for name in given.keys() - known.keys():
        owners = [other for other, options in _SOLVER_OPTIONS.items() if name in options]
        raise ValueError(
            f"solver_options has {name!r}, but solver={solver!r} takes {listing(known) or 'none'}."
            + (f" It is a setting of solver={listing(owners)}." if owners else suggestion(name, known))
        )
    return {name: check(name, given.get(name, default)) for name, (default, check) in known.items()}


def require_rule(rule: str | None, model: Model) -> None:
    if rule in CRITERIA and model.alpha == 0:
        raise ValueError(
            f"select={rule!r} counts selected variables, and ridge selects all; use select='cv'."
        )
    if rule == "pivotal" and not (isinstance(model.family, SquareRoot) and model.alpha > 0):
        raise ValueError(
            "select='pivotal' needs family='sqrt' and a sparse penalty; use select='cv' otherwise."
        )


def measure(model: Model, given: object) -> str:
    tunes_tau = isinstance(model.family, Robust) and model.tau is None
    if given is None:
        return "mae" if tunes_tau else "deviance"
    name = one_of(f"For family={model.family.name!r}, measure", given, model.family.measures)
    if tunes_tau and name == "deviance":
        raise ValueError(
            "measure='deviance' depends on tau, so it cannot choose it; give tau, or use 'mae' or 'mse'."
        )
    return name

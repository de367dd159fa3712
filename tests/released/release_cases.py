"""The calls whose results a release promises to keep. They use public names alone."""

import contextlib
import inspect
import io
import re
import warnings
from functools import cache, partial

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.special import expit
from sklearn.model_selection import KFold

import sparsestat as ss
from sparsestat import camel, estimators, flare
from sparsestat._cli.main import main

PENALTIES = ["lasso", "enet", "ridge", "adaptive", "mcp", "scad", "capped_l1"]
HUBER_TYPES = ["huber", "pseudo_huber", "log_cosh", "cubic_huber", "quartic_huber"]
FURTHER_FAMILIES = ["quasipoisson", "quasibinomial", "negative_binomial", "gamma", "tweedie", "ordinal"]
SHAPES = {"tall": (90, 8), "wide": (50, 700), "wider": (80, 2000)}


def arrays(family, shape, seed=0):
    """RandomState gives the same numbers in every release of NumPy."""
    rng, (n, p) = np.random.RandomState(seed), SHAPES[shape]
    Z = 0.8 * rng.standard_normal((n, p)) + 0.6 * rng.standard_normal((n, 1))
    X, signal = Z * rng.uniform(0.5, 3, p) + rng.normal(0, 2, p), Z[:, :4] @ [1, -0.8, 0.6, -0.5]
    responses = {
        "binomial": rng.random_sample(n) < expit(signal),
        "poisson": rng.poisson(np.exp(0.5 + 0.5 * signal)),
        "multinomial": np.digitize(signal + rng.logistic(size=n), [-0.7, 0.7]),
        "cox": np.c_[np.ceil(8 * rng.exponential(np.exp(-0.6 * signal))), rng.random_sample(n) < 0.8],
        "several": np.c_[signal, Z[:, 1] - Z[:, 4]] + rng.standard_normal((n, 2)),
    }
    responses |= dict.fromkeys(["quasipoisson", "negative_binomial", "tweedie"], responses["poisson"])
    responses |= {
        "quasibinomial": responses["binomial"],
        "ordinal": responses["multinomial"],
        "gamma": responses["poisson"] + 0.5,
    }
    return X, responses.get(family, 3 + signal + 0.6 * rng.standard_t(4, n))


def _path_options():
    """Each call's data shape and options. It is stored under a name made of them."""
    for family in ["gaussian", "binomial", "poisson", "multinomial", "cox", "sqrt", "lq", *HUBER_TYPES]:
        yield from (("tall", {"family": family, "method": method}) for method in PENALTIES)
    for family in ("lad", "quantile"):
        sparse = [method for method in PENALTIES if method not in ("enet", "ridge")]
        yield from (("tall", {"family": family, "method": method}) for method in sparse)
    for family in ["gaussian", "binomial", "poisson", "multinomial", "cox", "sqrt", "lq", "huber", "lad"]:
        yield from (("wide", {"family": family, "method": method}) for method in ("lasso", "mcp"))
    for shape in ("tall", "wide"):
        yield from ((shape, {"method": method}) for method in ("dantzig", "calibrated_dantzig"))
        for family in ["gaussian", "binomial", "poisson", "cox", "huber"]:
            for solver in ("auto", "scope"):
                yield shape, {"family": family, "method": "subset", "solver": solver}
        for family, solver in [
            ("gaussian", "picasso"),
            ("binomial", "picasso"),
            ("huber", "picasso"),
            ("gaussian", "ilamm"),
            ("huber", "ilamm"),
            ("sqrt", "pis2ta"),
        ]:
            yield from ((shape, {"family": family, "method": m, "solver": solver}) for m in ("lasso", "mcp"))
        yield from ((shape, {"method": method, "solver": "psna"}) for method in ("lasso", "enet"))
        for method in ("lasso", "mcp"):
            yield shape, {"method": method, "data": "sparse"}
            yield shape, {"method": method, "data": "grouped"}
            yield shape, {"method": method, "lower": 0}
            yield from (
                (shape, {"method": method, "family": f, "data": "several"}) for f in ("gaussian", "sqrt")
            )
    yield from (("wide", {"method": method}) for method in ("enet", "ridge", "adaptive", "scad", "capped_l1"))
    for seed in range(4):
        yield "wider", {"method": "mcp", "gamma": 1.5, "data": seed}
        yield "wider", {"method": "mcp", "data": seed}
    for family in ("gaussian", "binomial", "poisson", "cox"):
        yield "tall", {"family": family, "method": "enet", "data": "weighted"}
        yield "tall", {"family": family, "method": "mcp", "alpha": 0.7, "standardize": False}
    yield "tall", {"intercept": False}
    yield "tall", {"family": "quantile", "quantile": 0.8}
    yield "tall", {"family": "lq", "q": 1.2}
    yield "tall", {"solver": "psna", "solver_options": {"shift": 0.5}}
    for family in FURTHER_FAMILIES:
        yield from (("tall", {"family": family, "method": method}) for method in ("lasso", "mcp", "subset"))
    yield from (("tall", {"family": "binomial", "link": link}) for link in ("probit", "cloglog"))
    yield from (("tall", {"family": family, "relax": 0.5}) for family in ("gaussian", "binomial", "cox"))
    yield "tall", {"family": "cox", "ties": "breslow"}
    yield "tall", {"family": "multinomial", "shared_support": False}
    yield "tall", {"method": "enet", "standardize_response": True}


def _name(shape, options):
    return re.sub(r"[^\w.=,]+", "", ",".join([shape, *(f"{key}={value}" for key, value in options.items())]))


PATHS = {_name(shape, options): (shape, options) for shape, options in _path_options()}


def path_call(name):
    """`ss.fit` with everything but the grid."""
    shape, options = PATHS[name]
    options = dict(options)
    variant = options.pop("data", 0)
    kind = "several" if variant == "several" else options.get("family")
    X, y = arrays(kind, shape, variant if isinstance(variant, int) else 0)
    n, p = X.shape
    if variant == "sparse":
        X = sp.csc_matrix(X * (np.median(X, axis=0) < X))
    if variant == "grouped":
        options["groups"] = np.arange(p) // 2
    if variant == "weighted":
        options["weights"], options["offset"] = 1 + np.arange(n) % 3, np.sin(np.arange(n)) / 4
        options["penalty_factor"] = np.arange(p) % 3
    return partial(ss.fit, X, y, select=None, n_jobs=1, **options)


def _default_options():
    for shape in ("tall", "wide"):
        for family in ("gaussian", "binomial", "poisson", "multinomial", "cox", "sqrt"):
            yield from ((shape, {"family": family, "method": m}) for m in ("lasso", "enet", "adaptive"))
        yield from ((shape, {"family": family, "relax": True}) for family in ("gaussian", "binomial"))
        yield from ((shape, {"method": method}) for method in ("ridge", "mcp", "scad", "subset", "dantzig"))
        yield from ((shape, {"select": rule}) for rule in ("cv_1se", "aic", "bic", "ebic", "hbic", "mbic"))
    yield from (("tall", {"family": family}) for family in [*FURTHER_FAMILIES, "huber", "lad"])


DEFAULTS = {_name(shape, options): (shape, options) for shape, options in _default_options()}


def default_choice(name, **more):
    """The model that a call chooses when the grid and the folds are left to it."""
    shape, options = DEFAULTS[name]
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        fit = ss.fit(*arrays(options.get("family"), shape), n_jobs=1, **options, **more)
    return {"lam": fit.lam, "size": fit.size, "blend": fit.blend, "support": fit.support()}


def frame():
    return _frame().copy()


@cache
def _frame():
    X, y = arrays("gaussian", "tall")
    data = pd.DataFrame(X[:, :5], columns=list("abcde")).assign(y=y, y2=y * X[:, 1], w=1 + np.arange(90) % 3)
    data["g"], data["flag"] = np.resize(["north", "south", "east", "west"], 90), X[:, 5] > X[:, 5].mean()
    data["grade"] = pd.Categorical(np.resize([*"LMHHL"], 90), [*"LMH"], ordered=True)
    data["ill"] = np.where(arrays("binomial", "tall")[1], "yes", "no")
    data["count"] = arrays("poisson", "tall")[1]
    data["kind"] = np.array([*"uvw"])[arrays("multinomial", "tall")[1]]
    data[["time", "died"]] = arrays("cox", "tall")[1]
    return data


def dose(x):
    return np.sinc(x / 10)


FUNCTIONS = {"dose": dose}
CUTS = [-100, 0, 100]
RIGHT = "a + b + c + d + g"


def _fit(formula, **options):
    grid = {} if options.get("method") == "subset" or "lam" in options else {"nlambda": 4}
    folds = {} if "select" in options else {"folds": 3}
    return lambda: ss.fit(formula, frame(), **grid | folds | options)


def _estimator(kind, response, **options):
    return lambda: kind(**{"cv": 3} | options).fit(frame()[list("abcde")], frame()[response])


def _nodes():
    return frame()[list("abcde")]


def _matrices(response="y"):
    return _nodes().to_numpy(), frame()[response].to_numpy()


FITS = {
    **{method: _fit(f"y ~ {RIGHT}", method=method) for method in [*PENALTIES, "subset", "dantzig"]},
    **{family: _fit(f"y ~ {RIGHT}", family=family) for family in ["sqrt", "lq", "lad", *HUBER_TYPES]},
    "calibrated_dantzig": _fit(f"y ~ {RIGHT}", method="calibrated_dantzig", select="bic"),
    "quantile": _fit(f"y ~ {RIGHT}", family="quantile", quantile=0.3, method="mcp", select="ebic"),
    "lq_1": _fit(f"y ~ {RIGHT}", family="lq", q=1, select="aic"),
    "lq_2": _fit(f"y ~ {RIGHT}", family="lq", q=2, select="pivotal"),
    "binomial": _fit(f"ill ~ {RIGHT}", family="binomial", method="mcp", measure="auc"),
    "trials": _fit(f"cbind(count, w) ~ {RIGHT}", family="binomial", select="bic"),
    "poisson": _fit(f"count ~ {RIGHT} + offset(log(w))", family="poisson", weights="w", select="bic"),
    "offset": _fit(f"count ~ {RIGHT}", family="poisson", offset="died"),
    "multinomial": _fit(f"kind ~ {RIGHT}", family="multinomial"),
    "cox": _fit(f"Surv(time, died) ~ {RIGHT} + strata(flag)", family="cox"),
    "several": _fit(f"cbind(y, y2) ~ {RIGHT}"),
    "several_sqrt": _fit(f"cbind(y, y2) ~ {RIGHT}", family="sqrt"),
    "groups": _fit(f"y ~ {RIGHT}", groups="terms", method="scad"),
    "group_subset": _fit(f"y ~ {RIGHT}", groups="terms", method="subset", select="bic"),
    "bounds": _fit(f"y ~ {RIGHT}", lower=-0.1, upper={"a": 0.2}, penalty_factor={"b": 0, "d": np.inf}),
    "tuned": _fit(f"y ~ {RIGHT}", method="mcp", alpha=[0.5, 1], gamma=[2, 4]),
    "splitter": _fit(f"y ~ {RIGHT}", folds=KFold(3)),
    "stopped": _fit(f"y ~ {RIGHT}", max_size=4, select="hbic"),
    "unchosen": _fit(f"y ~ {RIGHT}", select=None),
    "shifted": _fit(f"y ~ {RIGHT}", solver="psna", solver_options={"shift": 0.5}),
    "no_intercept": _fit("y ~ 0 + g + a", lam=0.05, standardize=False),
    "transforms": _fit("y ~ bs(a, df=4) + poly(b, 2) + scale(c) + cr(d, df=3) + I(e^2)", lam=0.01),
    "factors": _fit("y ~ g * a + C(w, contr.sum) + grade + flag:b", lam=0.01),
    "scope": lambda: ss.fit("y ~ dose(a) + pd.cut(b, CUTS) + np.tanh(c)", frame(), lam=0.01),
    "unsavable": lambda: ss.fit("y ~ a.apply(dose) + b", frame(), lam=0.01),
    "array": lambda: ss.fit(*_matrices(), nlambda=4, folds=3),
    "table": lambda: ss.fit(frame()[["a", "b", "g"]], frame()["y"], nlambda=4, folds=3),
    "off_grid": lambda: ss.fit(*_matrices(), nlambda=4, folds=3).select(lam=0.123),
    **{
        name: _fit(f"count ~ {RIGHT}", family=name)
        for name in ("quasipoisson", "negative_binomial", "tweedie")
    },
    "gamma": _fit(f"time ~ {RIGHT}", family="gamma", select="bic"),
    "ordinal": _fit(f"pmin(count, 3) ~ {RIGHT}", family="ordinal"),
    "probit": _fit(f"ill ~ {RIGHT}", family="binomial", link="probit"),
    "start_stop": _fit(f"Surv(time / 3, time, died) ~ {RIGHT}", family="cox", ties="breslow"),
    "clustered": _fit(f"y ~ {RIGHT} + cluster(time)"),
    "relaxed": _fit(f"y ~ {RIGHT}", relax=True),
    "one_blend": _fit(f"ill ~ {RIGHT}", family="binomial", relax=0, select="bic"),
    "unshared": _fit(f"kind ~ {RIGHT}", family="multinomial", shared_support=False),
    "ridge_added": _fit("I(a > 0) ~ a + b + c", family="binomial", method="mcp", nlambda=20),
    "no_refit": lambda: ss.fit("I(a + b > 0) ~ a + b + c", frame(), family="binomial", relax=True, nlambda=8),
}
GRAPHS = {
    **{
        f"graph_{method}": partial(lambda m: ss.graph(_nodes(), m, nlambda=4, select="ebic"), method)
        for method in ("neighborhood", "clime", "calibrated_clime", "glasso")
    },
    "graph_stars": lambda: ss.graph(_nodes(), nlambda=4, resamples=3),
    "graph_cv": lambda: ss.graph(_nodes(), nlambda=4, select="cv", folds=3),
    "graph_unchosen": lambda: ss.graph(_nodes(), nlambda=4, select=None),
    "graph_spearman": lambda: ss.graph(_nodes(), "glasso", nlambda=4, correlation="spearman", select="ebic"),
    "graph_ising": lambda: ss.graph(_nodes() > _nodes().median(), "ising", size=[0, 2, 4]),
}
REFITTED = ["lasso", "trials", "huber", "ordinal", "clustered"]
OTHERS = {
    "regressor": _estimator(estimators.SparseRegressor, "y", nlambda=4),
    "regressor_subset": _estimator(estimators.SparseRegressor, "y", method="subset", select="bic", cv=10),
    "regressor_several": _estimator(estimators.SparseRegressor, ["y", "y2"], lam=0.1),
    "classifier": _estimator(estimators.SparseClassifier, "ill", nlambda=4, cv=KFold(3)),
    "classifier_several": _estimator(estimators.SparseClassifier, "kind", nlambda=4),
    "flare_slim": lambda: flare.slim(*_matrices(), verbose=False),
    "camel_slim": lambda: camel.slim(*_matrices(), verbose=False),
    "camel_cmr": lambda: camel.cmr(*_matrices(["y", "y2"]), nlambda=3, verbose=False),
    "flare_sugm": lambda: flare.sugm(_matrices()[0], nlambda=3, verbose=False),
    "camel_tiger": lambda: camel.tiger(_matrices()[0], [0.5, 0.1], method="clime", verbose=False),
    "flare_select": lambda: flare.sugm_select(OTHERS["flare_sugm"](), rep_num=3, verbose=False),
    "camel_select": lambda: camel.tiger_select(OTHERS["camel_tiger"](), "cv", verbose=False),
    "flare_generator": lambda: flare.sugm_generator(n=12, d=5, graph="band", verbose=False),
    "flare_roc": lambda: flare.sugm_roc(OTHERS["flare_sugm"]().path, OTHERS["flare_generator"]().theta),
    "summary": lambda: FITS["lasso"]().summary(),
    **{f"refit_{name}": partial(lambda n: FITS[n]().refit(), name) for name in REFITTED},
    "simulated_regression": lambda: ss.simulate.regression(n=6, p=3, size=1),
    "simulated_graph": lambda: ss.simulate.graph(n=6, d=3, graph="band"),
}
OBJECTS = FITS | GRAPHS | OTHERS
SAVED = (FITS.keys() | GRAPHS.keys()) - {"unsavable"}


def _plain(value):
    """Numbers as an array of floats, and anything else as text."""
    try:
        return np.array(value, dtype=float)
    except (TypeError, ValueError):
        return np.array(value, dtype=str)


def _numbers_of(path):
    return path.drop(columns="cv_status", errors="ignore")


def _fit_answers(fit, name):
    new = frame()[:12] if name not in ("array", "off_grid") else _matrices()[0][:12]
    path, coefs = fit.path, fit.coef_path()
    knob = "size" if "size" in path else "lam"
    answers = {
        "path": _numbers_of(path),
        "coef_path": coefs,
        "names": list(map(str, coefs.columns)),
        "link": fit.predict(new, type="link", **{knob: path[knob].to_numpy()}),
        "settings": [fit.lam, fit.size, fit.alpha, fit.gamma, fit.curvature, fit.tau, fit.n_obs],
    }
    answers |= {
        key: getattr(fit, key) for key in ("tuning", "penalty_factor", "sigma", "folds", "stop_reason")
    }
    if name != "unchosen":
        answers |= {"coef": fit.coef(), "predict": fit.predict(new), "table": fit.summary().table}
    if name in ("binomial", "multinomial"):
        answers["class"] = fit.predict(new, type="class")
    if name == "cox":
        answers["survival"] = fit.survival(new)
    return answers


def _graph_answers(graph, name):
    answers = {"path": graph.path, "settings": [graph.lam, graph.size]}
    if name == "graph_unchosen":
        graph = graph.select(lam=graph.path["lam"].iloc[-1])
    matrix = graph.couplings() if name == "graph_ising" else graph.precision()
    return answers | {"matrix": matrix, "edges": graph.edges(), "table": graph.summary().table}


def _other_answers(result, name):
    if hasattr(result, "result_"):
        answers = {"predict": result.predict(_nodes()[:12]), "path": _numbers_of(result.result_.path)}
        return answers | {"coef": result.coef_, "intercept": result.intercept_, "lam": result.lam_}
    if name.startswith("refit_"):
        return {"params": result.params, "se": result.bse, "predict": result.predict(frame()[:12])}
    if name == "summary":
        return {"table": result.table, "text": result.as_text()}
    fields = result._asdict() if isinstance(result, tuple) else vars(result)
    answers = {key: value for key, value in fields.items() if not key.startswith("_")}
    if name.endswith("_slim"):
        answers["predict"] = result.predict(_matrices()[0][:12])
    if name in ("flare_sugm", "camel_tiger"):  # this solves again, from what the estimate remembers
        answers["loss"] = flare.sugm_select(result, "cv", verbose=False).loss
    return answers


def answers(name, result):
    """What one of the `OBJECTS` predicts and reports, as arrays."""
    find = _fit_answers if name in FITS else _graph_answers if name in GRAPHS else _other_answers
    with contextlib.redirect_stdout(io.StringIO()):
        return {key: _plain(value) for key, value in find(result, name).items()}


def _public(module):
    for name in module.__all__:
        value = getattr(module, name)
        yield from _public(value) if inspect.ismodule(value) else [(f"{module.__name__}.{name}", value)]


def _parameters(function):
    """The name, kind and default of each. Anything that is not called has none."""
    if not (inspect.isfunction(function) or inspect.ismethod(function)):
        return []
    parameters = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters]


def signatures():
    """Of the public functions, and of the members of the public classes and of the results."""
    public = dict([*_public(ss), *_public(estimators)])
    public |= {
        name: type(OTHERS[name]()) for name in OTHERS if not name.startswith(("regr", "class", "refit"))
    }
    found = {}
    for name, value in public.items():
        found[name] = _parameters(value.__init__ if name.startswith("sparsestat.estimators") else value)
        owners = value.__mro__ if inspect.isclass(value) else []
        members = {
            key for owner in owners if owner.__module__.startswith("sparsestat") for key in vars(owner)
        }
        for member in sorted(members):
            if not member.startswith(("_", "set_")):  # scikit-learn adds its set_fit_request
                found[f"{name}.{member}"] = _parameters(getattr(value, member))
    return found


def flags():
    """Those that the help of each command lists, with whether they take a value."""
    found = {}
    for command in ("fit", "predict", "graph"):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            main([command, "--help"])
        listed = re.findall(r"^  (--[\w-]+)( \S)?", printed.getvalue(), re.MULTILINE)
        found[command] = {flag: bool(value) for flag, value in listed}
    return found

"""The command's options, as tables. One that is not given is not passed on, so defaults live in one place."""

from argparse import ArgumentTypeError
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from .._base.messages import one_of
from .._families.parts import Variant
from .._families.registry import family_options
from .._input.formula.parser import arguments
from .._report import fit_plots, graph_plots
from .._tuning.choice import RULES


@dataclass(frozen=True)
class Option:
    """`keyword` is the Python function's. Without a `metavar` it is a switch, which passes `constant`."""

    keyword: str
    metavar: str | None
    help: str
    convert: Callable[[str], Any] = str
    constant: bool = True
    is_also_switch: bool = False  # whether its value may be left out

    @property
    def flag(self) -> str:
        return ("--" if self.constant else "--no-") + self.keyword.replace("_", "-")


def chosen(options: Iterable[Option], given: Mapping[str, Any]) -> dict[str, Any]:
    return {option.keyword: given[option.keyword] for option in options if option.keyword in given}


def _several(convert: Callable[[str], Any]) -> Callable[[str], Any]:
    def one_or_list(text: str) -> Any:
        try:
            values = [convert(part) for part in text.split(",")]
        except ValueError:
            raise ArgumentTypeError(f"expected values such as 2 or 1,2,5; got {text!r}") from None
        return values if len(values) > 1 else values[0]

    return one_or_list


def _point(convert: Callable[[str], Any]) -> Callable[[str], Any]:
    return lambda text: text if text in RULES else convert(text)


def _by_name(text: str, convert: Callable[[str], Any] = float) -> dict[str, Any]:
    try:
        pairs = (part.rsplit("=", 1) for part in arguments(text))
        return {name.strip(): convert(value) for name, value in pairs}
    except ValueError:
        raise ArgumentTypeError(f"expected names and values, such as age=0,bmi=2; got {text!r}") from None


def _bound(text: str) -> float | dict[str, float]:
    try:
        return float(text)
    except ValueError:
        return _by_name(text)


def _groups(text: str) -> str | dict[str, str]:
    return _by_name(text, str.strip) if "=" in text else text


def _separator(text: str) -> str:
    return {"tab": "\t", r"\t": "\t", "space": " "}.get(text, text)


def _plot_kind(default: str, *others: str) -> Option:
    def known(text: str) -> str:  # checked here, since the library would only see it after fitting
        try:
            return one_of("KIND", text, [default, *others])
        except ValueError as error:
            raise ArgumentTypeError(str(error).rstrip(".")) from None

    return Option("plot_kind", "KIND", f"{default} (the default), {', '.join(others)}", known)


_LAM = Option("lam", "X[,X...]", "the values of lambda, in place of the automatic grid", _several(float))
_GRID = (
    Option("nlambda", "N", "the length of the automatic grid", int),
    Option("lambda_min_ratio", "X", "its last value over its first", float),
)
_OFFSET = Option("offset", "COLUMN", "a column to add to the linear predictor")
_RUNNING = (
    Option("folds", "N", "the number of folds for cross-validation", int),
    Option("seed", "N", "seeds the folds and the resampling", int),
    Option("solver", "NAME", "a published algorithm in place of the default"),
    Option("tol", "X", "the largest KKT violation that counts as converged", float),
    Option("n_jobs", "N", "the number of threads; by default every core", int),
    Option("progress", None, "never show a progress bar", constant=False),
)

READ = (
    Option("sep", "CHAR", "the character between cells, or tab or space", _separator),
    Option("decimal", "CHAR", "the decimal mark, . or ,"),
    Option("encoding", "NAME", "the text's encoding, such as cp1250"),
    Option("header", "N", "the number of lines above the column names", int),
    Option("header", None, "there are no column names; call the columns x1, x2 and so on", constant=False),
    Option("name", "NAME", "the sheet or the R object"),
)
FIT = (
    Option("method", "NAME", "lasso (the default), enet, adaptive, mcp, scad, subset, dantzig and others"),
    Option(
        "family", "NAME", "gaussian, binomial, poisson, cox and others; by default as the response suggests"
    ),
    Option("select", "RULE", "cv (the default), cv_1se, aic, bic, ebic, hbic, mbic or pivotal"),
    _LAM,
    *_GRID,
    Option("size", "N[,N...]", "for subset, the numbers of variables", _several(int)),
    Option("max_size", "N", "end the path before more variables than this are selected", int),
    Option("alpha", "X[,X...]", "the sparse penalty's share, the rest being ridge", _several(float)),
    Option("gamma", "X[,X...]", "the concavity of mcp, scad or capped_l1", _several(float)),
    Option("curvature", "X", "1 gives the textbook concave penalty for every family", float),
    Option(
        "relax",
        "X[,X...]",
        "blend with the unpenalised refit; alone, it tries five blends",
        _several(float),
        is_also_switch=True,
    ),
    *(
        Option(name, "NAME", option.help)
        if isinstance(option, Variant)
        else Option(name, "X", option.help, float)
        for name, option in family_options().items()
    ),
    Option("shared_support", None, "let each class or response select its own variables", constant=False),
    Option("cluster", "COLUMN", "a column that labels the clusters of rows"),
    Option("weights", "COLUMN", "a column of weights"),
    _OFFSET,
    Option("penalty_factor", "NAME=X,...", "multiplies a term's penalty; 0 keeps it in the model", _by_name),
    Option("lower", "X|NAME=X,...", "a lower bound on every coefficient, or on those named", _bound),
    Option("upper", "X|NAME=X,...", "an upper bound", _bound),
    Option("groups", "terms|NAME=LABEL,...", "columns that enter or leave together", _groups),
    Option("lasso_share", "X", "with groups, the share of the penalty that selects within them", float),
    Option(
        "interactions",
        "NAME[,NAME...]",
        "consider every pair of terms, or those that have one of these",
        arguments,
        is_also_switch=True,
    ),
    Option("standardize", "groups", "make each group orthonormal"),
    Option("standardize", None, "penalise the coefficients in the data's units", constant=False),
    Option("standardize_response", None, "divide the ridge term by the response's spread, as glmnet does"),
    Option("intercept", None, "fit no intercept", constant=False),
    Option("missing", "WHAT", "drop (the default), impute or raise, for rows with a missing value"),
    Option(
        "measure", "NAME", "what cross-validation compares: deviance, mse, mae, class, auc, brier and others"
    ),
    Option("max_iter", "N", "the most iterations for one lambda", int),
    *_RUNNING,
)
SUMMARY = (
    Option("inference", "METHOD", "add the columns of debiased, split, stability or mfdr"),
    Option("level", "X", "the intervals' confidence level", float),
    Option("exponentiate", None, "show odds ratios or rate ratios"),
)
PREDICT = (
    Option("type", "KIND", "response (the default), link, class, risk or median"),
    Option("unseen", "WHAT", "raise (the default) or baseline, for a new level of a factor"),
    _OFFSET,
    Option(
        "lam", "X[,X...]", "other values of lambda on the model's grid, or rules", _several(_point(float))
    ),
    Option("size", "N[,N...]", "other sizes of a subset, or rules", _several(_point(int))),
)
GRAPH = (
    Option("method", "NAME", "tiger (the default), neighborhood, clime, calibrated_clime, glasso or ising"),
    Option("select", "RULE", "refit_ebic (the default; for ising, ebic), stars, ebic, cv or pivotal"),
    Option("ebic_gamma", "X", "the gamma of both EBICs", float),
    Option(
        "correlation", "KIND", "pearson (the default), spearman, kendall, normal_scores, polychoric or auto"
    ),
    _LAM,
    *_GRID,
    Option("size", "N[,N...]", "for ising, the numbers of edges", _several(int)),
    Option("threshold", "X", "the instability that StARS allows", float),
    Option("resamples", "N", "the number of subsamples for StARS", int),
    Option("rule", "RULE", "and (the default) keeps the smaller of an edge's two estimates; or, the larger"),
    Option("ridge", "X", "what CLIME adds to the diagonal", float),
    Option("fields", None, "for ising, fit no node fields", constant=False),
    Option("missing", "WHAT", "drop (the default), raise or pairwise"),
    Option("covariance", None, "the file is a covariance matrix"),
    Option("n_obs", "N", "the number of rows behind that matrix", int),
    *_RUNNING,
)

_SAVE = Option("save", "MODEL", "save the model")
_PLOT = Option("plot", "FILE", "draw a plot, as .png, .pdf or .svg")
_REPORT = Option("report", "FILE", "write the summary and the plots as one .html file")
FIT_OUTPUTS = (
    Option(
        "validate",
        "FOLDS",
        "repeat the whole fit on held-out rows, in 10 folds by default",
        int,
        is_also_switch=True,
    ),
    _SAVE,
    Option("coef", "FILE", "write every coefficient, as .csv or .json"),
    _PLOT,
    _plot_kind(*fit_plots.KINDS),
    Option("term", "NAME", "the variable or term that --plot-kind effect or hazards draws"),
    _REPORT,
)
PREDICT_OUTPUTS = (Option("output", "FILE", "write .csv or .json, in place of printing CSV"),)
GRAPH_OUTPUTS = (
    _SAVE,
    Option("coef", "FILE", "write the edges and their weights, as .csv or .json"),
    Option("centrality", "FILE", "write the nodes' centralities, as .csv or .json"),
    Option("bootstrap", "N", "add the edges' intervals, from 1,000 or N resamples", int, is_also_switch=True),
    Option(
        "stability",
        "N",
        "print how stable the centralities are, from 1,000 or N subsamples",
        int,
        is_also_switch=True,
    ),
    _PLOT,
    _plot_kind(*graph_plots.KINDS),
    Option("groups", "NAME=LABEL,...", "colour the nodes by group", partial(_by_name, convert=str.strip)),
    Option("layout", "MODEL|circle", "put the nodes where a saved graph has them, or on a circle"),
    _REPORT,
)

"""Answers an option that we do not have with the one that we do. A hint is given only when it is sure."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import ParamSpec, TypeVar

from .messages import TYPO, closest

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

# Ours, with what glmnet, ncvreg, abess, R's own functions and scikit-learn call it.
_OTHER_NAMES = {
    "X": "x",
    "new": "newx X newdata",
    "y": "newy",
    "lam": "lambda lambda_ lambdas alphas s",
    "nlambda": "n_lambda n_lambdas n_alphas",
    "lambda_min_ratio": "lambda_min",
    "size": "support_size",
    "method": "penalty",
    "alpha": "l1_ratio",
    "ebic_gamma": "gamma tuning",
    "correlation": "corMethod cor_method",
    "folds": "cv nfolds nfold foldid fold",
    "measure": "type_measure scoring",
    "select": "tune_type criterion",
    "seed": "random_state",
    "intercept": "fit_intercept",
    "weights": "sample_weight weight",
    "offset": "newoffset",
    "lower": "lower_limits",
    "upper": "upper_limits",
    "groups": "group",
    "max_size": "dfmax pmax",
    "tol": "thresh eps",
    "max_iter": "maxit",
    "n_jobs": "parallel",
    "progress": "trace trace_it verbose",
    "missing": "na_action",
}
_OURS = {theirs: ours for ours, names in _OTHER_NAMES.items() for theirs in names.split()}
# Those that ours can do, but not under another name.
_ADVICE = {
    "exposure": ("offset", "Pass its logarithm as offset=, or add offset(log(t)) to the formula."),
    "exclude": ("penalty_factor", "Give those variables a penalty_factor= of infinity."),
    "missing": ("treatment", "It drops incomplete rows, since a filled confounder would bias the effect."),
    "seed": ("repeats", "The fit's own seed draws the folds, and repeats= averages over several sets."),
    "positive": ("lower", "Pass lower=0."),
    "subset": ("data", "Pass only the rows that you want, as in data[data.age > 50]."),
}


def hint(name: str, known: Mapping[str, str]) -> str:
    """A sentence to append to a message, or nothing. `known` has each option as the user should spell it."""
    name = name.replace(".", "_").replace("-", "_")
    if name in _ADVICE and name not in known:
        option, sentence = _ADVICE[name]
        return f" {sentence}" if option in known else ""
    meanings = {theirs: ours for theirs, ours in _OURS.items() if ours in known} | {key: key for key in known}
    meant = name if name in meanings else closest(name, meanings, TYPO)
    return "" if meant is None else f" Did you mean {known[meanings[meant]]!r}?"


def refuse_unknown(unknown: Iterable[str], function: Callable[..., object]) -> None:
    for name in unknown:
        known = {key: key for key in inspect.signature(function).parameters if key not in ("self", "unknown")}
        advice = hint(name, known) or f" See help(sparsestat.{function.__qualname__})."
        raise TypeError(f"{function.__name__}() has no option {name!r}.{advice}")


def with_hints(method: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """For a method that R has too, under other names for its options."""
    known = inspect.signature(method).parameters

    @functools.wraps(method)
    def checked(*arguments: Parameters.args, **options: Parameters.kwargs) -> Result:
        refuse_unknown([name for name in options if name not in known], method)
        return method(*arguments, **options)

    return checked

"""Answers an option that we do not have with the one that we do. A hint is given only when it is sure."""

import functools
import inspect
from collections.abc import Callable, Collection, Iterable
from typing import ParamSpec, TypeVar

from ._messages import TYPO, suggestion

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

# Ours, with what glmnet, ncvreg, abess, R's own functions and scikit-learn call it.
_OTHER_NAMES = {
    "X": "x",
    "new": "newx X",
    "lam": "lambda lambda_ lambdas alphas s",
    "nlambda": "n_lambda n_lambdas n_alphas",
    "lambda_min_ratio": "lambda_min",
    "size": "support_size",
    "method": "penalty",
    "alpha": "l1_ratio",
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
    "positive": ("lower", "Pass lower=0."),
    "subset": ("data", "Pass only the rows that you want, as in data[data.age > 50]."),
}


def our_name(name: str, known: Collection[str]) -> str | None:
    """Among the known options, the one that another package's name stands for. R's dots are underscores."""
    spelt = name.replace(".", "_").replace("-", "_")
    return next((ours for ours in (spelt, _OURS.get(spelt)) if ours in known), None)


def advice(name: str, known: Collection[str]) -> str | None:
    option, sentence = _ADVICE.get(name, ("", None))
    return sentence if option in known else None


def refuse_unknown(unknown: Iterable[str], function: Callable[..., object]) -> None:
    for name in unknown:
        known = [
            option for option in inspect.signature(function).parameters if option not in ("self", "unknown")
        ]
        if ours := our_name(name, known):
            hint = f" Did you mean {ours!r}?"
        elif sentence := advice(name, known):
            hint = f" {sentence}"
        else:
            hint = suggestion(name, known, TYPO) or f" See help(sparsestat.{function.__qualname__})."
        raise TypeError(f"{function.__name__}() has no option {name!r}.{hint}")


def with_hints(method: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """For a method that R has too, under other names for its options."""
    known = inspect.signature(method).parameters

    @functools.wraps(method)
    def checked(*arguments: Parameters.args, **options: Parameters.kwargs) -> Result:
        refuse_unknown([name for name in options if name not in known], method)
        return method(*arguments, **options)

    return checked

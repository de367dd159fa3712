"""Opens the pickles of release 817e6b4, which name its private classes. Nothing here may ever change.

Each of those classes is stood in for by one that only holds its fields. They are turned into version 1 of the
document that pickles have held since, so nothing else knows the old names. A pickle names `Fit`, `Graph` or
an estimate of flare or camel before any of them, and that imports this module.
"""

import sys
from collections import namedtuple
from types import ModuleType
from typing import Any

# By module: the classes, and for a named tuple its fields.
CLASSES = {
    "_graphs.data": ["Data"],
    "_graphs.estimator": ["Estimator"],
    "_graphs.nodewise": ["Settings"],
    "_graphs.path": ["GraphPath"],
    "_graphs.record": ["GraphChoice", "GraphRecord"],
    "_input.arrays": ["ArrayEncoder"],
    "_input.contrasts": ["Coding"],
    "_input.expression": ["Expression", "Scope"],
    "_input.formulas": ["FormulaEncoder"],
    "_input.parser": ["Formula"],
    "_input.problem": ["Description"],
    "_r.graph_problems": ["Problem"],
    "_regression.cross_validation": ["Validation"],
    "_regression.families": ["Lq", "Quantile", "Robust", "SquareRoot"],
    "_regression.family": ["Family"],
    "_regression.likelihoods": ["Binomial", "Cox", "Multinomial", "Poisson"],
    "_regression.model": ["Groups labels names", "Model"],
    "_regression.path": ["Path", "Stop reason remedy"],
    "_regression.record": ["Record", "Trial alpha gamma tau lam n_selected cv_mean cv_se"],
    "_regression.selection": ["Choice"],
    "_regression.survival": ["Baseline"],
    "_storage.bindings": ["StoredScope"],
    "_storage.interpreter": ["Bindings"],
}


class _Expression:
    """Expressions were the keys of dicts, and equal if their code and columns were."""

    code: str
    columns: tuple[str, ...]

    def __hash__(self) -> int:
        return hash((self.code, self.columns))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Expression) and (self.code, self.columns) == (other.code, other.columns)


def _install() -> None:
    for name, classes in CLASSES.items():
        module = sys.modules[f"sparsestat.{name}"] = ModuleType(f"sparsestat.{name}")
        for title, *fields in map(str.split, classes):
            bases = (_Expression,) if title == "Expression" else ()
            setattr(module, title, namedtuple(title, fields) if fields else type(title, bases, {}))


_install()


def _fields(source: Any, names: str) -> dict[str, Any]:
    """`names` has "key" or "key=attribute" for each."""
    pairs = (name.partition("=") for name in names.split())
    return {key: _plain(getattr(source, attribute or key)) for key, _, attribute in pairs}


def _plain(value: Any) -> Any:
    return value.item() if getattr(value, "shape", None) == () else value


def _unless_none(**fields: Any) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _sparse(matrix: Any) -> dict[str, Any]:
    return {
        "shape": list(map(int, matrix.shape)),
        **_fields(matrix, "values=data columns=indices row_starts=indptr"),
    }


def _path(path: Any) -> dict[str, Any]:
    names = "grid responses=width loss=losses objective=objectives likelihood=likelihoods variance=variances"
    fields = _fields(path, f"{names} kkt iterations separated") | {"coefficients": _sparse(path.coefs)}
    return fields | _unless_none(stop=path.stop and path.stop._asdict())


def _model(model: Any) -> dict[str, Any]:
    names = "method alpha gamma curvature tau standardize intercept solver solver_options tol max_iter"
    family = _unless_none(**_fields(model.family, "name setting"))
    structure = _unless_none(groups=model.groups and model.groups._asdict(), bounds=model.bounds)
    return _fields(model, f"{names} max_size seed stops_at_zero") | {"family": family} | structure


def _predictors(encoder: Any) -> Any:
    if hasattr(encoder, "_p"):
        return int(encoder._p)
    formula, coding, scope = encoder.formula, encoder._coding, encoder._scope
    used = [*(factor for term in formula.terms for factor in term), *formula.offsets, *formula.strata]
    expressions = list(dict.fromkeys(factor for factor in used if not isinstance(factor, str)))

    def variable(factor: Any) -> Any:
        return factor if isinstance(factor, str) else expressions.index(factor)

    def levels(factor: Any, declared: list[Any]) -> dict[str, Any]:
        seen = set(coding.levels[factor])
        unused = [i for i, level in enumerate(declared) if level not in seen]
        return {
            "variable": variable(factor),
            "levels": declared,
            "unused": unused,
            "reference": coding.references[factor],
        }

    def code(one: Any) -> dict[str, Any]:
        return _fields(one, "code label") | {
            "columns": list(one.columns),
            "state": encoder._state.get(one, {}),
        }

    names, interpreted = {} if coding is None else coding.names, hasattr(scope, "bindings")
    return {
        "intercept": formula.intercept,
        "terms": [list(map(variable, term)) for term in formula.terms],
        "offsets": list(map(variable, formula.offsets)),
        "strata": list(map(variable, formula.strata)),
        "non_numeric": [term[0] for term in encoder._built if len(term) == 1 and isinstance(term[0], str)],
        "expressions": list(map(code, expressions)),
        "factors": [] if coding is None else [levels(*pair) for pair in coding.categories.items()],
        "coded": [
            {"term": i, "columns": names[term]} for i, term in enumerate(formula.terms) if term in names
        ],
        "scope": vars(scope.bindings) if interpreted else _fields(scope, "values=_values modules=_modules"),
        "interpreted": interpreted,
    }


def _data(data: Any) -> dict[str, Any]:
    names = "formula response=response_name weighted offset trials"
    rows = "rows_used=n_obs rows_missing=n_missing rows_weightless=n_weightless"
    optional = _unless_none(
        responses=data.response_labels, classes=data.classes and list(data.classes), events=data.n_events
    )
    return _fields(data, f"{names} {rows}") | optional | {"predictors": _predictors(data.encoder)}


def fit_document(record: Any, choice: Any) -> dict[str, Any]:
    fit = _fields(record, "penalty_factor=factor spread null_loss proven")
    fit |= {
        "model": _model(record.model),
        "data": _data(record.data),
        "path": _path(record.path),
        "chosen": None,
    }
    fit |= _unless_none(**_fields(record, "folds pilot_scale adapted_factor=adapted"))
    fit["tuning"] = [
        _fields(trial, "alpha tau lam n_selected cv_mean cv_se") | _unless_none(gamma=trial.gamma)
        for trial in record.trials
    ]
    if record.validation is not None:
        fit["cross_validation"] = _fields(record.validation, "measure folds=n_folds mean se kkt")
    if choice is not None:
        fit["chosen"] = _fields(choice, "rule at_edge") | {"point": _path(choice.point)}
        fit["chosen"] |= _unless_none(baseline=choice.baseline and vars(choice.baseline))
    return {"version": 1, "fit": fit}


def _graph_path(path: Any) -> dict[str, Any]:
    return _fields(path, "grid kkt") | {"matrices": list(map(_sparse, path.matrices))}


def graph_document(record: Any, choice: Any) -> dict[str, Any]:
    estimator, path = record.estimator, record.path
    graph = _fields(record, "nodes=names spread rows_used=n_obs rows_missing=n_dropped scores threshold")
    graph["model"] = _fields(estimator, "method rule ridge fields") | _fields(
        estimator.settings, "solver tol"
    )
    graph["path"] = _graph_path(path)
    graph["chosen"] = choice and _fields(choice, "rule at_edge") | {"point": _graph_path(choice.point)}
    graph |= _unless_none(stop_reason=path.stop and path.stop.format(repr(record.names[path.culprit])))
    return {"version": 1, "graph": graph}


def r_problem_document(problem: Any) -> dict[str, Any]:
    settings = _fields(problem, "camel clime standardize correlation ridge shift")
    return _fields(problem.data, "values names rows=n is_covariance") | {"settings": list(settings.values())}

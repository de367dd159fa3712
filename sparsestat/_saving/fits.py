"""The format of a fit. The keywords are the file's names, which never change; see docs/saved-format.md."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from .._families.base import Family
from .._families.baseline import Baseline
from .._families.registry import FAMILIES, measure_names
from .._input.dataset import Description
from .._model.path import Path, Stop
from .._model.penalties import PENALTIES
from .._model.solver_specs import SOLVERS
from .._model.spec import Groups, Model
from .._regression.choice import RULES, Choice
from .._regression.fit_record import Record, Trial
from .._regression.result import FitResult
from .._tuning.cross_validation import Validation
from .._tuning.relaxation import Relaxation
from .predictors import width_of
from .schema import (
    ANY,
    FLAG,
    FLOATS,
    INTEGERS,
    NUMBER,
    POSITIVE,
    SHARE,
    SPARSE,
    TEXT,
    Field,
    Kind,
    array,
    checked,
    count,
    dict_of,
    list_of,
    name_in,
    optional,
    require,
    section,
    through,
)


class _StoredFamily(NamedTuple):
    """The file keeps tau beside the family, and any other parameter in it."""

    name: str
    setting: float | None
    word: str | None


def _family(name: str, setting: float | None, word: str | None) -> Family:
    family = FAMILIES[name]
    if word is not None:
        family = family.with_word(
            name_in(family.variant.words if family.variant else ()).read(word, "variant")
        )
    require((setting is None) == (family.parameter is None), f"the family {name!r} has a wrong setting")
    if family.parameter is None:
        return family
    return family.with_setting(family.parameter.check(family.parameter.name, setting))


def _model(
    method: str,
    alpha: float,
    gamma: float | None,
    family: _StoredFamily,
    tau: float | None,
    solver: str,
    solver_options: dict[str, Any],
    **fields: Any,
) -> Model:
    penalty = PENALTIES[method]
    require((gamma is None) == (penalty.gamma is None), f"the method {method!r} has a wrong gamma")
    return Model(
        penalty=replace(penalty, alpha=alpha, gamma=gamma),
        family=_family(family.name, family.setting if tau is None else tau, family.word),
        solver=SOLVERS[solver].with_options(solver_options),
        **fields,
    )


def _stored_model(model: Model) -> SimpleNamespace:
    stored, family = SimpleNamespace(**vars(model)), model.family
    stored.method, stored.alpha, stored.gamma = model.penalty.name, model.penalty.alpha, model.penalty.gamma
    stored.tau = family.settings.get("tau")
    stored.family = _StoredFamily(family.name, family.setting if stored.tau is None else None, family.word)
    stored.solver, stored.solver_options = model.solver.name, model.solver.options
    return stored


def _path(**fields: Any) -> Path:
    path = Path(**fields)
    lengths = {len(value) for value in fields.values() if isinstance(value, np.ndarray)}
    require(lengths == {len(path)} and len(path) > 0, "a path's arrays differ in length, or are empty")
    require(path.coefs.shape[0] == len(path) * path.width, "a path's coefficients have the wrong shape")
    require((np.isfinite(path.grid) & (path.grid >= 0)).all(), "a path's grid is negative or not finite")
    by_response = (path.width,) if path.width > 1 else ()
    require(path.variances.shape[1:] == by_response, "a path's variances are misshapen")
    require(path.dispersions is not None or not path.is_quasi, "a path lacks its dispersions")
    return path


def _baseline(**fields: Any) -> Baseline:
    baseline = Baseline(**fields)
    strata, times = baseline.strata, baseline.times
    require(len(strata) == len(times) == len(baseline.log_hazard), "a baseline's arrays differ in length")
    require((np.lexsort((times, strata)) == np.arange(len(times))).all(), "a baseline is out of order")
    last = baseline.last_times
    require(last is None or len(last) > strata.max(initial=0), "a baseline lacks a stratum's last time")
    return baseline


_MODEL_FIELDS = section(
    _model,
    method=name_in(PENALTIES),
    family=section(
        _StoredFamily,
        name=name_in(FAMILIES),
        setting=Field(NUMBER, default=None),
        variant=Field(TEXT, "word", default=None),
    ),
    alpha=SHARE,
    gamma=optional(POSITIVE),
    curvature=POSITIVE,
    tau=optional(POSITIVE),
    standardize=FLAG,
    intercept=FLAG,
    solver=name_in(SOLVERS),
    solver_options=dict_of(ANY),
    tol=POSITIVE,
    max_iter=count(1),
    max_size=optional(count()),
    seed=count(),
    stops_at_zero=Field(FLAG, default=True),
    groups=Field(section(Groups, labels=INTEGERS, names=list_of(TEXT)), default=None),
    bounds=Field(array(np.float64, (2,)), default=None),
    standardize_response=Field(FLAG, default=False),
    shared_support=Field(FLAG, default=True),
)
_MODEL = through(_MODEL_FIELDS, _stored_model)
_PATH = section(
    _path,
    grid=FLOATS,
    coefficients=Field(SPARSE, "coefs"),
    responses=Field(count(1), "width", default=1),
    loss=Field(FLOATS, "losses"),
    objective=Field(FLOATS, "objectives"),
    likelihood=Field(FLOATS, "likelihoods"),
    variance=Field(array(np.float64, (1, 2)), "variances"),
    kkt=FLOATS,
    iterations=INTEGERS,
    separated=array(np.bool_),
    dispersion=Field(FLOATS, "dispersions", default=None),
    thresholds=Field(array(np.float64, (2,)), default=None),
    quasi=Field(FLAG, "is_quasi", default=False),
    stop=Field(section(Stop, reason=TEXT, remedy=TEXT), default=None),
)
_VALIDATION = section(
    Validation,
    measure=name_in(measure_names()),
    folds=Field(count(1), "n_folds"),
    mean=FLOATS,
    se=FLOATS,
    kkt=FLOATS,
    unscored=Field(count(), "n_unscored", default=0),
    ended_early=Field(FLAG, default=False),
)
_TRIAL = section(
    Trial,
    alpha=Field(SHARE, default=1.0),
    gamma=Field(POSITIVE, default=None),
    tau=Field(optional(NUMBER), "setting"),
    lam=NUMBER,
    n_selected=count(),
    cv_mean=NUMBER,
    cv_se=NUMBER,
    blend=Field(SHARE, default=None),
)
_RELAXATION = section(
    Relaxation,
    blends=list_of(SHARE, tuple),
    paths=list_of(_PATH),
    cross_validations=Field(list_of(_VALIDATION), "validations", default=None),
    penalised=_PATH,
    refitted=Field(count(), "n_refitted"),
    reason=optional(TEXT),
)
_BASELINE = section(
    _baseline,
    strata=INTEGERS,
    times=FLOATS,
    log_hazard=FLOATS,
    names=optional(list_of(TEXT)),
    last_times=Field(FLOATS, default=None),
    concordance=Field(NUMBER, default=None),
)
_CHOICE = section(
    Choice, rule=optional(name_in(RULES)), point=_PATH, at_edge=FLAG, baseline=Field(_BASELINE, default=None)
)
_LABEL = checked(ANY.write, lambda label: not isinstance(label, list | dict | set | np.ndarray), "a label")
_FOLDS = checked(ANY.write, lambda labels: isinstance(labels, np.ndarray) and labels.ndim == 1, "a vector")


def fit_format(predictors: Kind) -> Kind:
    data = section(
        Description,
        predictors=Field(predictors, "encoder"),
        formula=optional(TEXT),
        response=Field(TEXT, "response_name"),
        responses=Field(list_of(TEXT), "response_labels", default=None),
        classes=Field(list_of(_LABEL, tuple), default=None),
        weighted=FLAG,
        offset=checked(ANY.write, lambda offset: isinstance(offset, str | bool), "a flag or a column's name"),
        rows_used=Field(count(2), "n_obs"),
        rows_missing=Field(count(), "n_missing"),
        rows_weightless=Field(count(), "n_weightless"),
        trials=POSITIVE,
        events=Field(count(1), "n_events", default=None),
        fractional_counts=Field(FLAG, default=False),
        clusters=Field(count(2), "n_clusters", default=None),
    )
    whole = section(
        _fit,
        model=_MODEL,
        data=data,
        penalty_factor=Field(FLOATS, "factor"),
        spread=FLOATS,
        null_loss=NUMBER,
        path=_PATH,
        chosen=optional(_CHOICE),
        cross_validation=Field(_VALIDATION, "validation", default=None),
        folds=Field(_FOLDS, default=None),
        pilot_scale=Field(NUMBER, default=None),
        tuning=Field(list_of(_TRIAL), "trials"),
        proven=FLAG,
        adapted_factor=Field(FLOATS, "adapted", default=None),
        ridge_added=Field(FLAG, default=False),
        center=Field(FLOATS, default=None),
        setting_estimated=Field(FLAG, default=False),
        likelihood_constant=Field(NUMBER, default=None),
        relaxation=Field(_RELAXATION, default=None),
        blend=Field(SHARE, default=None),
    )
    return through(whole, lambda fit: SimpleNamespace(**vars(fit.record), chosen=fit.choice))


def _relaxed_paths(record: Record) -> list[Path]:
    relaxation = record.relaxation
    if relaxation is None:
        require(record.blend is None, "it has a blend, but is not relaxed")
        return []
    paths, count = [relaxation.penalised, *relaxation.paths], len(relaxation.blends)
    require(record.blend in relaxation.blends and len(relaxation.paths) == count, "a blend lacks its path")
    require(
        len(record.validations) == (0 if record.validation is None else count),
        "a blend lacks its cross-validation",
    )
    require(
        all(np.array_equal(path.grid, record.path.grid) for path in paths), "the blends differ in their grids"
    )
    return paths


def _fit(chosen: Choice | None, **fields: Any) -> FitResult:
    record = Record(**fields)
    data, validation, p = record.data, record.validation, record.p
    require(width_of(data.encoder) == p == len(record.spread), "its parts disagree on the predictors")
    paths = [record.path, *_relaxed_paths(record)]
    for path in paths if chosen is None else [*paths, chosen.point]:
        require(path.coefs.shape[1] == p + 1, "the coefficients do not match the predictors")
        n_thresholds = None if path.thresholds is None else path.thresholds.shape[1]
        expected = len(record.threshold_names) if record.model.family.thresholds else None
        require(n_thresholds == expected, "the thresholds do not match the levels")
        labels = data.response_labels
        require(path.width == (1 if labels is None else len(labels)), "the responses do not match the path")
    require(chosen is None or len(chosen.point) == 1, "the chosen model is not one point")
    for one in [] if validation is None else [validation, *record.validations]:
        lengths = {len(one.mean), len(one.se), len(one.kkt)}
        require(lengths == {len(record.path)}, "the cross-validation does not match the path")
    require(record.folds is None or len(record.folds) == data.n_obs, "the folds do not match the rows")
    model = record.model
    require(len(record.used_factor) == p, "the adaptive weights do not match the predictors")
    require(model.bounds is None or model.bounds.shape == (2, p), "the bounds do not match the predictors")
    if model.groups is not None:
        members, names = model.groups
        require(
            len(members) == p and 0 <= members.min() <= members.max() < len(names),
            "the groups do not match the predictors",
        )
    require(record.center is None or len(record.center) == p, "the means do not match the predictors")
    counts = {"binary": 2, "classes": max(record.path.width, 2), "ordered": max(len(data.classes or ()), 2)}
    classes = counts.get(model.family.response_kind)
    require(classes == (data.classes and len(data.classes)), "the classes do not match the family")
    return FitResult(record, chosen, None)

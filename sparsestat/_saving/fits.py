"""The format of a fit. The keywords are the file's names, which never change; see docs/saved-format.md."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._base.types import Floats
from .._families.baseline import Baseline
from .._input.dataset import Description
from .._model.model import Model
from .._model.path import Path, Stop
from .._regression.result import Choice, Result, Trial
from .._search.criteria import CRITERIA
from .._search.search import Pause, Stage
from .._tuning.choice import RULES
from .models import MODEL
from .predictors import predictors_format, width_of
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
from .validations import CROSS_VALIDATION, restored_validation, stored_validations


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
    SimpleNamespace,
    blends=list_of(SHARE, tuple),
    paths=list_of(_PATH),
    cross_validations=Field(list_of(CROSS_VALIDATION), "validations", default=None),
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
    Choice,
    rule=optional(name_in(RULES)),
    point=_PATH,
    at_edge=FLAG,
    baseline=Field(_BASELINE, default=None),
    cv_auc=Field(NUMBER, default=None),
    importances=Field(dict_of(NUMBER), default=None),
)
_PAUSE = section(
    lambda length, stage: Pause(length, Stage(stage)), length=count(1), stage=name_in(list(Stage))
)
_LABEL = checked(ANY.write, lambda label: not isinstance(label, list | dict | set | np.ndarray), "a label")
_FOLDS = checked(ANY.write, lambda labels: isinstance(labels, np.ndarray) and labels.ndim == 1, "a vector")


def fit_format(formula: Kind) -> Kind:
    """`formula` is the format of a formula's terms, in which a file and a pickle differ."""
    data = section(
        Description,
        predictors=Field(predictors_format(formula), "encoder"),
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
        crossed_clusters=Field(FLAG, default=False),
        tables=Field(count(1), "n_tables", default=1),
    )
    whole = section(
        _fit,
        model=MODEL,
        data=data,
        penalty_factor=Field(FLOATS, "factor"),
        spread=FLOATS,
        null_loss=NUMBER,
        path=_PATH,
        chosen=optional(_CHOICE),
        cross_validation=Field(CROSS_VALIDATION, "validation", default=None),
        folds=Field(_FOLDS, default=None),
        pilot_scale=Field(NUMBER, default=None),
        tuning=Field(list_of(_TRIAL), "trials"),
        proven=FLAG,
        adapted_factor=Field(FLOATS, "adapted", default=None),
        ridge_added=Field(FLAG, default=False),
        center=Field(FLOATS, default=None),
        event_code=Field(count(1), default=None),
        setting_estimated=Field(FLAG, default=False),
        family_inferred=Field(FLAG, default=False),
        likelihood_constant=Field(NUMBER, default=None),
        relaxation=Field(_RELAXATION, default=None),
        blend=Field(SHARE, default=None),
        pauses=Field(list_of(_PAUSE, tuple), default=None),
        unsuited_criteria=Field(list_of(name_in(CRITERIA), tuple), default=None),
    )
    return through(whole, _stored_fit)


def _stored_fit(result: Result) -> SimpleNamespace:
    """The file keeps the shown blend's path and cross-validation apart from those of all the blends."""
    stored, validations = SimpleNamespace(**vars(result)), stored_validations(result)
    stored.factor, stored.path = result.model.factor, result.path
    stored.blend, stored.chosen = result.blend, result.choice
    stored.validation, stored.relaxation = validations and validations[result.shown], None
    if result.model.blends:
        stored.relaxation = SimpleNamespace(
            blends=result.model.blends,
            paths=result.paths,
            validations=validations,
            penalised=result.penalised,
            n_refitted=result.n_refitted,
            reason=result.refits_ended,
        )
    # Most files need neither of these, and so can still be read by the releases that lack them.
    if result.model.penalty.is_ridge or all(result.length_for(rule) == len(result.path) for rule in CRITERIA):
        stored.pauses = None
    stored.unsuited_criteria = result.unsuited_criteria or None
    return stored


def _fit(
    model: Model,
    factor: Floats,
    path: Path,
    chosen: Choice | None,
    validation: SimpleNamespace | None,
    relaxation: SimpleNamespace | None,
    blend: float | None,
    pauses: tuple[Pause, ...] | None,
    unsuited_criteria: tuple[str, ...] | None,
    **fields: Any,
) -> Result:
    model, validations = replace(model, factor=factor), validation and [validation]
    if relaxation is None:
        require(blend is None, "it has a blend, but is not relaxed")
        fields |= {"penalised": path, "paths": [path]}
    else:
        blends, paths, validations = relaxation.blends, relaxation.paths, relaxation.validations
        require(blend in blends and len(paths) == len(blends), "a blend lacks its path")
        expected = 0 if validation is None else len(blends)
        require(len(validations or ()) == expected, "a blend lacks its cross-validation")
        grids = [one.grid for one in (relaxation.penalised, *paths)]
        require(all(np.array_equal(grid, path.grid) for grid in grids), "the blends differ in their grids")
        model = replace(model, blends=blends)
        fields |= {"penalised": relaxation.penalised, "paths": paths, "shown": blends.index(blend)}
        fields |= {"n_refitted": relaxation.n_refitted, "refits_ended": relaxation.reason}
    result = Result(
        model=model,
        validation=restored_validation(validations, model, len(path)) if validations else None,
        pauses=pauses or (),
        unsuited_criteria=unsuited_criteria or (),
        choice=chosen,
        **fields,
    )
    _require_consistent(result)
    return result


def _require_consistent(result: Result) -> None:
    data, chosen, p = result.data, result.choice, result.p
    require(width_of(data.encoder) == p == len(result.spread), "its parts disagree on the predictors")
    paths = [result.penalised, *result.paths]
    for path in paths if chosen is None else [*paths, chosen.point]:
        require(path.coefs.shape[1] == p + 1, "the coefficients do not match the predictors")
        n_thresholds = None if path.thresholds is None else path.thresholds.shape[1]
        expected = len(result.threshold_names) if result.model.family.thresholds else None
        require(n_thresholds == expected, "the thresholds do not match the levels")
        labels = data.response_labels
        require(path.width == (1 if labels is None else len(labels)), "the responses do not match the path")
    require(chosen is None or len(chosen.point) == 1, "the chosen model is not one point")
    require(result.folds is None or len(result.folds) == data.n_obs, "the folds do not match the rows")
    model = result.model
    require(len(result.used_factor) == p, "the adaptive weights do not match the predictors")
    require(model.bounds is None or model.bounds.shape == (2, p), "the bounds do not match the predictors")
    if model.groups is not None:
        members, names = model.groups
        require(
            len(members) == p and 0 <= members.min() <= members.max() < len(names),
            "the groups do not match the predictors",
        )
    require(result.center is None or len(result.center) == p, "the means do not match the predictors")
    counts = {"binary": 2, "classes": max(result.path.width, 2), "ordered": max(len(data.classes or ()), 2)}
    classes = counts.get(model.family.response_kind)
    require(classes == (data.classes and len(data.classes)), "the classes do not match the family")

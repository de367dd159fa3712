"""Gathers what each kind of `Fit.plot` needs, and draws it."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from .._base.checks import non_negative, refuse
from .._base.messages import listing, one_of
from .._inference.assumptions import effect_over_time
from .._inference.request import make_request
from .._inference.selected import for_selection
from .._regression import lookup, statistics
from .._regression.assessment import log_hazards
from .._regression.effect import effects_of, terms_to_draw
from .._regression.out_of_fold import held_out
from .._regression.result import Choice, Result
from .._report.drawing import with_titles_wrapped
from .._report.fit_plots import KINDS, along_path, classes, coefficients, effect, hazards, residuals
from .._validation.held_out import has_prediction
from .fit_assessment import rows_to_score
from .fit_inference import intervals_if_any, run_inference, table_for

_FOR_CLASSES = ("roc", "calibration")


def plot(
    result: Result, kind: str, ax: Axes | None, inference: Any, term: object, new: Any, y: Any, time: object
) -> Axes:
    kind = one_of("kind", kind, KINDS)
    for option, given, kinds in (
        ("inference", not _is_automatic(inference), ("coef",)),
        ("term", term is not None, ("effect", "hazards")),
        ("time", time is not None, _FOR_CLASSES),
        ("new", new is not None, _FOR_CLASSES),
    ):
        refuse(option, given and kind not in kinds, f"to kind={kind!r}, only to {listing(kinds)}")
    refuse("y", y is not None and new is None, "without new")
    return with_titles_wrapped(_draw(result, kind, ax, inference, term, new, y, time))


def _draw(
    result: Result, kind: str, ax: Axes | None, inference: Any, term: object, new: Any, y: Any, time: object
) -> Axes:
    if kind == "coef":
        return _coefficients(result, inference, ax)
    if kind == "effect":
        if term is None and ax is None and len(terms := terms_to_draw(result)) > 1:
            return effect.panels(result, effects_of(result, terms[: effect.MOST_PANELS]), len(terms))
        return effect.effect(result, effects_of(result, [term])[0], ax)
    if kind == "residuals":
        return _residuals(result, ax)
    if kind in _FOR_CLASSES:
        found = _predictions(result, kind, new, y, None if time is None else non_negative("time", time))
        return classes.roc([found], ax) if kind == "roc" else classes.calibration(found, ax)
    if kind == "hazards":
        return hazards.hazards(*effect_over_time(result, term), ax)
    if kind == "mfdr":
        anywhere = replace(result, choice=Choice(None, result.path.at(0)))  # all have the path's rates
        rates = run_inference(anywhere, make_request(result, kind)).attrs["path"]["mfdr"]
        return along_path.false_discoveries(result, rates, ax)
    if kind == "survival":
        if not result.model.family.baseline:
            raise ValueError("plot('survival') needs a model with family='cox'.")
        return effect.survival(result, lookup.baseline(result), ax)
    along = {"path": along_path.path, "cv": along_path.validation, "criterion": along_path.criterion}
    return along[kind](result, ax)


def _is_automatic(inference: object) -> bool:
    return isinstance(inference, str) and inference == "auto"


def _coefficients(result: Result, inference: Any, ax: Axes | None) -> Axes:
    table = None
    if _is_automatic(inference):
        shown = coefficients.largest(result, ax).index
        table = intervals_if_any(result, shown.intersection(result.data.encoder.names, sort=False).tolist())
    elif inference is not None:
        table = table_for(result, inference)
    return coefficients.coefficients(result, None if table is None else for_selection(table, result), ax)


def _residuals(result: Result, ax: Axes | None) -> Axes:
    point = result.chosen.point
    dataset, eta = lookup.training_predictor(result)
    eta, family = eta[dataset.counted], result.model.family
    centred = eta - result.typical_predictor(point) if family.baseline else eta
    dispersion = statistics.dispersion(result, point) if family.estimates_dispersion else None
    return residuals.residuals(result, dataset.sample, eta, family.mean(centred), dispersion or 1.0, ax)


def _predictions(result: Result, kind: str, new: Any, y: Any, time: float | None) -> classes.Predictions:
    point, baseline = result.chosen.point, lookup.baseline(result) if result.model.family.baseline else None
    time = classes.plotted_time(result, kind, time, baseline)
    if new is not None:
        rows = rows_to_score(result, point, new, y)
        eta = rows.eta if time is None else log_hazards(result, point, rows, [time])[0]
        return classes.predictions(result, rows.sample, eta, "New rows", time)
    found = held_out(result, time)
    eta = found.shifted if found.log_hazard is None else found.log_hazard
    known = np.flatnonzero(has_prediction(eta))
    return classes.predictions(
        result, found.dataset.complete.take(known), eta[known], "Out-of-fold predictions", time
    )

"""What the summaries of a validation and of a comparison say."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._base.messages import counted, listing
from .._families.measures import R_SQUARED, Measure
from .._validation.validate import Validated
from .numbers import to_error
from .summary import Facts, Summary, shortened
from .titles import rule_name, selected_count, title

NOISE = 2  # standard errors, within which a difference may be chance
_NAMED = 10  # variables


def _data_facts(validated: Validated) -> Facts:
    data, parts = validated.result.data, len(validated.repeats[0].tests)
    facts = [("Response", shortened(data.response_name, 30)), ("Rows", f"{data.n_obs:,}")]
    facts += [] if data.n_events is None else [("Events", f"{data.n_events:,}")]
    facts.append(("Held-out parts", f"{parts:,}"))
    if len(validated.repeats) > 1:
        facts.append(("Repeats", f"{len(validated.repeats):,}"))
    return facts


def _printed(table: pd.DataFrame, errors: "pd.Series[float]") -> pd.DataFrame:
    """Each row to the digits that its standard error leaves."""
    rows = [
        to_error(row.tolist(), error) for row, error in zip(table.to_numpy(dtype=float), errors, strict=True)
    ]
    return pd.DataFrame(rows, table.index, table.columns)


def summarize_validation(
    validated: Validated, scores: pd.DataFrame, measures: Mapping[str, Measure]
) -> Summary:
    result, sizes = validated.result, [len(fit.selected) for fit in validated.fits]
    right = [
        ("Chosen by", rule_name(result)),
        ("Selected", selected_count(result)),
        ("Selected in a part", f"{min(sizes):,} to {max(sizes):,}"),
    ]
    notes = [
        "held_out comes from repeating the whole call, tuning included, without the rows that are scored. "
        "Report that figure, with its standard error se. training scores the fitted model on its own rows, "
        "which flatters it.",
        *_absorbed_notes(validated),
        *_calibration_notes(validated, scores),
        *_selection_notes(validated),
    ]
    if measures["deviance"].over_parts == "summed":
        notes.append(
            "The held-out deviance is what those rows add to the deviance of the others. Compare it with the "
            "CV deviance of the fit, and not with training."
        )
    if undefined := [name for name in scores.index[scores["held_out"].isna()] if measures[name].obstacle]:
        notes.append(f"The held-out rows have too few of some outcome for {listing(undefined)}.")
    heading = f"{title(result)}: validation"
    printed = _printed(scores, scores["se"])
    return Summary(
        heading, _data_facts(validated), right, scores, notes, cautions=_cautions(validated), printed=printed
    )


def _cautions(validated: Validated) -> list[str]:
    fits, found = validated.fits, []
    if failed := sum(fit is None for rows in validated.repeats for fit in rows.fits):
        found.append(f"Left out {counted(failed, 'part')}, whose training rows could not be fitted.")
    if absent := dict.fromkeys(label for fit in fits for label in fit.absent_classes):
        found.append(f"A part that lacked the class {listing(absent)} gave it the chance of one row more.")
    said = Counter(str(fit.warnings[0]) for fit in fits if fit.warnings)
    if said:
        found.append(
            f"{said.total()} of the {len(fits)} parts gave a warning, such as: {said.most_common(1)[0][0]}"
        )
    return found


def _absorbed_notes(validated: Validated) -> list[str]:
    if validated.result.data.encoder.absorbed is None:
        return []
    alone = validated.without_variables().estimate(R_SQUARED).value
    return [
        "The held-out rows are new rows of known levels of the absorbed factors. "
        f"Their effects alone have a held-out r2 of {alone:.3f}."
    ]


def _calibration_notes(validated: Validated, scores: pd.DataFrame) -> list[str]:
    if "calibration_slope" not in scores.index:
        return []
    if not any(fit.selected for fit in validated.fits):
        return ["No part selected a variable, and an empty model has no calibration slope."]
    _, slope, se = scores.loc["calibration_slope"].to_numpy()
    ideal = "The calibration slope is ideally 1"
    if "calibration_intercept" in scores.index:
        ideal += ", and the intercept 0"
    if slope < NOISE * se:
        return [f"{ideal}. This slope is not clearly above 0, so the predictions may say nothing."]
    if not abs(slope - 1) > NOISE * se:
        return [f"{ideal}. A smaller slope means that the predictions are too extreme."]
    return [
        f"{ideal}. This slope says that the predictions are too {'cautious' if slope > 1 else 'extreme'}."
    ]


def _selection_notes(validated: Validated) -> list[str]:
    shares = validated.selected()
    if validated.result.model.penalty.is_ridge or not shares.any():
        return []
    always, ever = shares.index[shares == 1], np.count_nonzero(shares)
    if always.empty:
        return [f"No variable was selected in every part, and {ever:,} were in some. See plot('selected')."]
    return [
        f"Of the {ever:,} variables that some part selected, {len(always):,} were in all: "
        f"{listing(always, _NAMED)}."
    ]


def summarize_comparison(
    validated: Mapping[Any, Validated], scores: pd.DataFrame, measure: Measure
) -> Summary:
    shortfall = measure.shortfall(scores["held_out"].to_numpy())
    best = scores.index[int(np.nanargmin(shortfall))]
    others = scores.drop(index=[best]).dropna(subset="held_out")
    is_worse = others["difference"].abs() > NOISE * others["difference_se"]
    close, worse = list(others.index[~is_worse]), list(others.index[is_worse])
    verdict = f"{best!r} has the best {measure.title}."
    if others["difference_se"].isna().any():
        verdict += " These rows give no standard errors, so the differences may be noise."
    elif close and not worse:
        verdict += " But all the differences are within noise, so these rows cannot tell the fits apart."
    elif worse:
        verdict += f" It is clearly better than {listing(worse, _NAMED)}."
        if close:
            verdict += f" Its difference from {listing(close, _NAMED)} is within noise."
    notes = [
        f"Each whole call was repeated on the same parts. A difference is within noise if it is at most "
        f"{NOISE} times difference_se, which pairs the rows. n_selected is that of the fit to all the rows."
    ]
    if left_out := int(np.count_nonzero(~next(iter(validated.values())).repeats[0].is_predicted())):
        notes.append(
            f"Every score leaves out {counted(left_out, 'held-out row')} that some fit cannot predict."
        )
    if undefined := list(scores.index[scores["held_out"].isna()]):
        verdict += f" It is undefined for {listing(undefined, _NAMED)}."
    notes += [f"{name!r}: {text}" for name, one in validated.items() for text in _cautions(one)]
    errors = pd.concat([scores["se"], scores["difference_se"]])
    printed = _printed(scores.iloc[:, :4], pd.Series(errors[errors > 0].min(), scores.index))
    printed["n_selected"] = [f"{count:,}" for count in scores["n_selected"]]
    right = [("Measure", measure.title), ("Better is", measure.direction)]
    left = _data_facts(next(iter(validated.values())))
    return Summary(
        f"Comparison of {len(scores)} fits",
        left,
        right,
        scores,
        notes,
        "fits",
        cautions=[verdict],
        printed=printed,
    )

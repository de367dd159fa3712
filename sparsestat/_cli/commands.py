"""What each command does with its arguments."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from textwrap import fill
from typing import Any

import pandas as pd

import sparsestat as ss

from .._families.registry import FAMILIES
from .._files.request import ReadRequest
from .._input.inputs import Inputs
from .._input.new_rows import new_rows
from .._input.response_kinds import response_kind
from .._regression.option_checks import DEFAULT_FAMILIES
from .._report.summary import Summary, printable
from .._saving.output import write_file
from .._tuning.choice import BY_CV, RULES
from . import options
from .console import show
from .options import chosen
from .outputs import as_csv, checked_outputs, write_table
from .report import Drawing, page, picture

Given = Mapping[str, Any]
_PRINTED_EDGES = 20  # of the bootstrap's table; --coef writes them all


def fit(given: Given, warnings: Sequence[str]) -> None:
    paths = _outputs(given)
    table = _table(given)
    _require_possible_plot(given, table)
    model = ss.fit(given["formula"], table, **chosen(options.FIT, given))
    shown = chosen(options.SUMMARY, given)
    inferred = None
    if "inference" in shown:  # once, for the summary, the table and the plot
        level = {"level": shown.pop("level")} if "level" in shown else {}
        is_clustered = shown["inference"] == "debiased" and model._result.data.n_clusters is not None
        robust = "jackknife" if is_clustered else False  # as a summary has by default
        inferred = shown["inference"] = model.infer(shown["inference"], robust=robust, **level)
    summary = model.summary(**shown)
    show(f"{summary}\n")

    def draw(kind: str) -> object:
        intervals = inferred if inferred is not None and "lower" in inferred else None
        return model.plot(
            kind,
            inference=intervals if kind == "coef" else "auto",
            term=given.get("term") if kind == given.get("plot_kind") else None,
        )

    kinds = {"Coefficients": "coef"}
    if len(model.path) > 1:
        kinds["The path"] = "path"
    if "cv_mean" in model.path:
        kinds["Cross-validation"] = "cv"
        if model._result.data.classes is not None:
            kinds |= {"ROC curve": "roc", "Calibration": "calibration"}
    drawings: dict[str, Drawing] = {
        caption: partial(draw, kind) for caption, kind in (kinds | {"Residuals": "residuals"}).items()
    }
    if "save" in paths:
        model.save(paths["save"])
    if "coef" in paths:
        write_table(_with_labels(pd.DataFrame(model.coef()), "term", inferred), paths["coef"])
    further = []
    if "validate" in given:  # last, since it is slow and may be refused
        validation = model.validate(**{} if given["validate"] is True else {"folds": given["validate"]})
        further.append(validation.summary())
        show(f"\n{further[-1]}\n")
        drawings["Selection in the validation"] = partial(validation.plot, "selected")
        drawings["Held-out predictions"] = validation.plot
    plot = partial(draw, given.get("plot_kind", "path"))
    _illustrate(given, paths, summary, plot, drawings, warnings, further=further)


def _require_possible_plot(given: Given, table: pd.DataFrame) -> None:
    """The library would refuse these only after the fit. A name that it does not know is left to it."""
    kind, rule = given.get("plot_kind"), given.get("select", "cv").lower()
    inputs = Inputs(given["formula"], table, None, None, None, "drop")
    family = FAMILIES.get(given.get("family", "").lower() or DEFAULT_FAMILIES[response_kind(inputs, {})])
    if "term" in given and kind not in ("effect", "hazards"):
        raise ValueError("--term needs --plot FILE and --plot-kind effect or hazards.")
    if kind == "cv" and rule in RULES and rule not in BY_CV:
        raise ValueError(f"--plot-kind cv needs cross-validation; for --select {rule}, draw 'criterion'.")
    if kind == "criterion" and given.get("method", "").lower() == "ridge":
        raise ValueError("--plot-kind criterion counts selected variables, and ridge selects all; draw 'cv'.")
    if family is None:
        return
    if kind in ("survival", "hazards") and not family.baseline:
        raise ValueError(f"--plot-kind {kind} needs --family cox.")
    if kind in ("roc", "calibration") and family.response_kind == "numbers":
        raise ValueError(
            f"--plot-kind {kind} needs a model of classes or of survival, such as --family binomial."
        )


def graph(given: Given, warnings: Sequence[str]) -> None:
    paths, look = _outputs(given), _look_of_network(given)
    model = ss.graph(_table(given), **chosen(options.GRAPH, given))
    summary = model.summary()
    show(f"{summary}\n")
    if "save" in paths:
        model.save(paths["save"])
    intervals, remarks = None, []
    if "bootstrap" in given or given.get("plot_kind") == "bootstrap":
        intervals = model.bootstrap(**_resamples(given.get("bootstrap", True)))
        remarks.append(intervals.attrs["note"])
        edges = intervals.head(_PRINTED_EDGES).round(3)
        edges = edges.map(lambda cell: printable(cell) if isinstance(cell, str) else cell)
        show(f"\n{edges.to_string(index=False)}\n{fill(remarks[-1], 78)}\n")
    if "stability" in given:
        stability = model.stability(**_resamples(given["stability"]))
        values = ", ".join(f"{name} {value:.2f}" for name, value in stability.items())
        remarks.append(f"Stability of the centralities: {values}. {stability.attrs['note']}")
        show(f"\n{fill(remarks[-1], 78)}\n")

    def draw(kind: str) -> object:
        return model.plot(kind, **{"network": look, "bootstrap": {"bootstrap": intervals}}.get(kind, {}))

    kinds = {"The graph": "network", "Weights": "matrix", "Centrality": "centrality"}
    if intervals is not None:
        kinds["The edges in the bootstrap"] = "bootstrap"
    if len(model.path) > 1:
        kinds["The path"] = "path"
    drawings = {caption: partial(draw, kind) for caption, kind in kinds.items()}
    if "coef" in paths:
        write_table(model.edges() if intervals is None else intervals, paths["coef"])
    if "centrality" in paths:
        write_table(_with_labels(model.centrality(), "node"), paths["centrality"])
    _illustrate(
        given, paths, summary, partial(draw, given.get("plot_kind", "network")), drawings, warnings, remarks
    )


def _resamples(given: object) -> dict[str, Any]:
    return {} if given is True else {"resamples": given}


def _look_of_network(given: Given) -> dict[str, Any]:
    look = {key: given[key] for key in ("groups", "layout") if key in given}
    if (
        look
        and "report" not in given
        and ("plot" not in given or given.get("plot_kind", "network") != "network")
    ):
        raise ValueError(f"--{next(iter(look))} needs --report FILE, or --plot FILE for the network.")
    if look.get("layout", "circle") not in ("circle", "spring"):
        look["layout"] = ss.load(given["layout"])
        if not isinstance(look["layout"], ss.Graph):
            raise ValueError(
                f"{given['layout']!r} holds a regression, which has no layout; give a saved graph."
            )
    return look


def predict(given: Given, warnings: Sequence[str]) -> None:
    paths = checked_outputs(given)
    model = ss.load(given["model"])
    if not isinstance(model, ss.Fit):
        raise ValueError(f"{given['model']!r} holds a graph, which cannot predict; give a model from fit.")
    new = new_rows(given["file"], model._result.data.encoder, ReadRequest(**chosen(options.READ, given)))
    table = pd.DataFrame(model.predict(new, **chosen(options.PREDICT, given)))
    table.columns = pd.Index([_flat(label) for label in table.columns])
    if not table.index.equals(pd.RangeIndex(len(table))):
        table = _with_labels(table, "row")
    if "output" in paths:
        write_table(table, paths["output"])
    else:
        show(as_csv(table))


def _table(given: Given) -> pd.DataFrame:
    return ss.read(given["file"], **chosen(options.READ, given))


def _outputs(given: Given) -> dict[str, Path]:
    if "plot_kind" in given and "plot" not in given:
        raise ValueError("--plot-kind needs --plot FILE.")
    return checked_outputs(given)


def _flat(label: object) -> str:
    return " ".join(map(str, label)) if isinstance(label, tuple) else str(label)


def _with_labels(table: pd.DataFrame, heading: str, more: pd.DataFrame | None = None) -> pd.DataFrame:
    """With its index as the first column."""
    table = table.copy() if more is None else table.join(more)
    while heading in table.columns:
        heading += "_"
    table.insert(0, heading, [_flat(label) for label in table.index])
    return table.reset_index(drop=True)


def _illustrate(
    given: Given,
    paths: Mapping[str, Path],
    summary: Summary,
    plot: Drawing,
    drawings: Mapping[str, Drawing],
    warnings: Sequence[str],
    remarks: Sequence[str] = (),
    further: Sequence[Summary] = (),
) -> None:
    if "report" in paths:
        report = page(Path(given["file"]).name, summary, drawings, warnings, remarks, further)
        write_file(paths["report"], report.encode())
    if "plot" in paths:
        write_file(paths["plot"], picture(plot, paths["plot"].suffix[1:].lower()))

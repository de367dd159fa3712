"""The summary and the plot of a treatment's effect. Each `tables` has one for every set of controls."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .._base.messages import listing
from .._input.dataset import Description
from .summary import Summary, shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMED = 15  # controls
_ASSUMPTIONS = (
    "The estimate is causal only if the candidate controls{effects} include everything that drives both the "
    "treatment and the outcome, and nothing that the treatment itself changes. The interval also assumes "
    "that only a few of the controls matter much, and that the {units} are independent."
)


def summarize_treatment(
    data: Description,
    level: float,
    tables: Mapping[str, pd.DataFrame],
    controls: pd.DataFrame,
    n_candidates: int,
    cautions: Sequence[str],
) -> Summary:
    absorbed, is_clustered = data.encoder.absorbed, data.n_clusters is not None
    left = [
        ("Response", shortened(data.response_name, 30)),
        ("Rows used", f"{data.n_obs:,}"),
        ("Rows dropped", f"{data.n_missing + data.n_weightless:,}"),
    ]
    if is_clustered:
        left.append(("Clusters", f"{data.n_clusters:,}{', in two ways' if data.crossed_clusters else ''}"))
    right = [
        ("Candidate controls", f"{n_candidates:,}"),
        ("Controls used", f"{len(controls):,}"),
        ("Standard errors", "jackknife"),
        ("Intervals", f"{100 * level:g}%"),
    ]
    (_, first), *others = tables.items()
    beside = [one.set_axis(one.index + f", with {how}") for how, one in others]
    table = pd.concat([first, *beside])
    notes = [f"Formula: {shortened(' '.join((data.formula or '').split()), 200)}"]
    notes += [] if absorbed is None else [f"Absorbed effects, in every estimate: {absorbed.counts()}."]
    notes += [
        f"Reference level: {factor} = {reference}."
        for factor, reference in data.encoder.references().items()
        if first.index.str.contains(f"{factor}[T.", regex=False).any()
    ]
    outcome, treatment = controls["outcome"], controls["treatment"]
    for reason, which in (
        ("Kept", controls["kept"]),
        ("Chosen for both", outcome & treatment),
        ("Chosen for the outcome", outcome & ~treatment),
        ("Chosen for the treatment", treatment & ~outcome),
    ):
        notes += [f"{reason}: {listing(controls.index[which], _NAMED)}."] if which.any() else []
    effects, units = (
        "" if absorbed is None else " and the absorbed effects",
        "clusters" if is_clustered else "rows",
    )
    notes.append(_ASSUMPTIONS.format(effects=effects, units=units))
    return Summary(
        "Treatment effect by double selection",
        left,
        right,
        table.drop(columns="p_adjusted"),
        notes,
        "estimates",
        cautions=cautions,
    )


def plot_treatment(
    data: Description, level: float, tables: Mapping[str, pd.DataFrame], ax: "Axes | None"
) -> "Axes":
    from .drawing import AS_TEXT, axes, label, legend_below, name_rows, with_titles_wrapped

    names = next(iter(tables.values())).index
    ax, places = axes(ax, max(2.1 + 0.55 * len(names), 2.8)), -np.arange(len(names))
    ax.axvline(0, color="0.5", linestyle="--", linewidth=0.8)
    for k, (how, table) in enumerate(tables.items()):
        reach = table["upper"] - table["estimate"]
        ax.errorbar(
            table["estimate"],
            places - 0.22 * k,
            xerr=reach,
            fmt="osD"[k],
            alpha=0.6 if k else 1,
            label=how.capitalize(),
        )
    name_rows(ax, places - 0.11 * (len(tables) - 1), names)
    ax.set_ylim(places[-1] - 0.8, 0.4)
    ax.set_xlabel(
        f"Effect on {label(data.response_name)}, with a {100 * level:g} percent interval", **AS_TEXT
    )
    legend_below(ax)
    return with_titles_wrapped(ax)

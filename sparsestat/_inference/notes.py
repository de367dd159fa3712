"""The sentences that tables of intervals and p-values share."""

from .._regression.result import Result
from .._regression.statistics import overdispersion
from .request import InferenceRequest


def assumed_noise(request: InferenceRequest, result: Result) -> str:
    """It follows "assume"."""
    by = ", with errors by the jackknife" * request.jackknife
    if result.data.crossed_clusters:
        return f"that rows are independent unless they share a cluster of either kind{by}"
    if result.data.n_clusters is not None:
        return f"{result.data.n_clusters:,} independent clusters{by}"
    if request.robust:
        return f"independent rows, whose variances may differ{by}"
    if result.model.family.has_dispersion:
        return "independent errors of constant variance"
    if result.model.family.estimates_dispersion:
        return "independent rows, whose variance is a multiple of the family's"
    return "independent rows with the family's own variance"


def with_remarks(note: str, request: InferenceRequest, result: Result) -> str:
    """On any overdispersion that the errors ignore, and on any imputations."""
    point = result.path.at(len(result.path) - 1) if result.choice is None else result.chosen.point
    if not request.robust and result.data.n_clusters is None and (remark := overdispersion(result, point)):
        note += f" {remark}"
    if result.data.n_tables > 1:
        note += f" The estimates of {result.data.n_tables} imputations are pooled by Rubin's rules."
    return note


def interval_notes(rest: str, request: InferenceRequest, result: Result) -> dict[str, str]:
    """The `rest` follows "The 95%". The assumptions leave out the level, for intervals that are widened."""
    rest = with_remarks(rest, request, result)
    return {"note": f"The {100 * request.level:g}% {rest}", "assumptions": f"The {rest}"}

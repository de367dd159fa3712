"""Runs one task for each fold or resample of a sample."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from .._base.job import Job, on_threads
from .._base.memory import has_room
from .._design.sample import Sample
from .._design.storage.shared_pass import SharedPass, is_sharing_passes

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_TOGETHER = 10  # tasks that share each pass, if memory allows: the default folds


def map_resamples(
    job: Job, sample: Sample, task: Callable[[Item], Outcome], items: Sequence[Item], worth: float = 1
) -> list[Outcome]:
    """A Dask array's passes already run on its cluster, so its tasks stay here and share those passes."""
    if not sample.matrix.is_distributed:
        return job.map(task, items, worth)
    # Each has a working set, which may come to min(n, p) columns.
    width = next(
        (k for k in range(_TOGETHER, 1, -1) if has_room(sample.n, min(sample.n, sample.p), 3 * k)), 1
    )
    if width == 1 or is_sharing_passes():
        return [task(item) for item in items]
    results: list[Outcome] = []
    for start in range(0, len(items), width):
        group = items[start : start + width]
        results += on_threads(partial(SharedPass(len(group)).attend, task), group, len(group))
    return results

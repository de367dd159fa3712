"""Gives an executor's workers the data that all the tasks of one call share."""

import sys
from concurrent.futures import Executor
from typing import Any


def share(executor: Executor, payload: object) -> Any:
    """What to submit in the payload's place. A Dask cluster gets it once; other executors, with each task."""
    module = sys.modules.get("distributed.cfexecutor")
    if module is None or not isinstance(executor, module.ClientExecutor):
        return payload
    # Dask has no public way from an executor to its client.
    client = executor._client
    # An adaptive cluster starts a worker only for a task, and keeps it while it holds that task's result.
    summons = client.submit(int, pure=False) if not client.nthreads() else None
    if summons is not None:
        summons.result()
    return client.scatter([payload], broadcast=True, hash=False)[0]


def is_lost(shared: Any) -> bool:
    """Whether the workers that held it have gone. Dask cannot recompute what it was merely handed."""
    return getattr(shared, "status", None) in ("lost", "cancelled")

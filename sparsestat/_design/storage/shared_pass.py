"""Lets several folds share each pass over a Dask array."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextvars import ContextVar
from typing import Any, TypeVar

from ..._base.job import checkpoint, current_job

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_shared_pass: ContextVar["SharedPass | None"] = ContextVar("shared_pass", default=None)


def compute(work: list[Any]) -> list[Any]:
    """The values of Dask's delayed objects."""
    checkpoint()
    shared_pass = _shared_pass.get()
    return _compute_now(work) if shared_pass is None else shared_pass.compute(work)


def is_sharing_passes() -> bool:
    return _shared_pass.get() is not None


def _compute_now(work: list[Any]) -> Any:
    return sys.modules["dask"].compute(work, num_workers=current_job().n_jobs)[0]


class SharedPass:
    """Threads take turns until each waits for a pass or has finished, and then one pass serves them all."""

    def __init__(self, count: int) -> None:
        self._turn, self._present = threading.Condition(), count
        self._waiting: list[tuple[list[Any], Future[list[Any]]]] = []

    def attend(self, task: Callable[[Item], Outcome], item: Item) -> Outcome:
        with self._turn:
            token = _shared_pass.set(self)
            try:
                return task(item)
            finally:
                _shared_pass.reset(token)
                self._present -= 1
                self._serve()

    def compute(self, work: list[Any]) -> list[Any]:
        answer: Future[list[Any]] = Future()
        self._waiting.append((work, answer))
        self._serve()
        while not self._turn.wait_for(answer.done, timeout=0.2):
            checkpoint()  # a stopped job may never start the threads that are still expected
        return answer.result()

    def _serve(self) -> None:
        if not self._waiting or len(self._waiting) < self._present:
            return
        waiting, self._waiting = self._waiting, []
        try:
            for (_, answer), values in zip(waiting, _compute_now([work for work, _ in waiting]), strict=True):
                answer.set_result(values)
        except Exception as error:
            for _, answer in waiting:
                answer.set_exception(error)
        self._turn.notify_all()

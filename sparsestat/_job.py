"""Runs long work: its threads, its progress bar, and stopping it."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Result = TypeVar("Result")

_BAR_DELAY = 2.0  # seconds
_current: ContextVar["Job | None"] = ContextVar("job", default=None)


class _SingleThreadedBlas:
    """Holds BLAS at one thread while any job runs, so that results do not depend on the core count.

    The limit is process-wide, so overlapping jobs share it and the last one to end lifts it.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._controller: Any = None
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if self._controller is None:
                self._controller = ThreadpoolController()
            if self._holders == 0:
                self._limit = self._controller.limit(limits=1, user_api="blas")
            self._holders += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._holders -= 1
            if self._holders == 0:
                self._limit.restore_original_limits()


_single_threaded_blas = _SingleThreadedBlas()


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


class Job:
    """One call's worth of work, measured in paths solved."""

    def __init__(self, n_jobs: int = 1, executor: Executor | None = None, progress: bool | None = False):
        self.total = 1.0
        self.n_jobs, self._executor, self.progress = n_jobs, executor, progress
        self._done = 0.0
        self._lock = threading.Lock()
        self._stopped = False
        self._owner = threading.get_ident()
        self._bar: Any = None
        self._bar_due = float("inf")
        if progress or (progress is None and _someone_is_watching()):
            self._bar_due = time.monotonic() + (0 if progress else _BAR_DELAY)

    def again(self) -> "Job":
        """Another job that runs as this one did, but on threads if the executor has been shut down since."""
        executor = self._executor
        try:
            if executor is not None:
                executor.submit(int).cancel()
        except Exception:  # each kind of executor has its own
            executor = None
        return Job(self.n_jobs, executor, self.progress)

    @contextmanager
    def running(self) -> Iterator["Job"]:
        token = _current.set(self)
        try:
            with _single_threaded_blas:
                yield self
        finally:
            _current.reset(token)
            if self._bar is not None:
                self._bar.close()

    def advance(self, amount: float) -> None:
        if self._stopped:
            raise CancelledError
        with self._lock:
            self._done += amount
        if threading.get_ident() == self._owner and time.monotonic() >= self._bar_due:
            self._draw()

    def _draw(self) -> None:
        if self._bar is None:
            from tqdm import tqdm

            layout = "{desc}: {percentage:3.0f}%|{bar}| {remaining} left"
            self._bar = tqdm(desc="sparsestat", total=1.0, leave=False, bar_format=layout)
        self._bar.update(min(self._done / self.total, 1) - self._bar.n)

    def map(self, tasks: Sequence[Callable[[], Result]], worth: float = 1) -> list[Result]:
        """Run the tasks, each of which solves `worth` paths, and return their results in order."""
        if self._executor is not None:
            futures = [self._executor.submit(_run_elsewhere, task) for task in tasks]
            return self._collect(futures, credit=worth)
        return self.on_threads(tasks, self.n_jobs)

    def on_threads(self, tasks: Sequence[Callable[[], Result]], n_jobs: int) -> list[Result]:
        if n_jobs == 1 or len(tasks) == 1:
            return [task() for task in tasks]
        with ThreadPoolExecutor(n_jobs) as pool:
            return self._collect([pool.submit(copy_context().run, task) for task in tasks], credit=0)

    def _collect(self, futures: list[Any], credit: float) -> list[Any]:
        pending = set(futures)
        try:
            while pending:
                finished, pending = wait(pending, timeout=0.1, return_when="FIRST_EXCEPTION")
                for future in finished:
                    future.result()
                self.advance(credit * len(finished))
        except BaseException:
            self._stopped = True
            for future in pending:
                future.cancel()
            raise
        return [future.result() for future in futures]


def _run_elsewhere(task: Callable[[], Result]) -> Result:
    with Job().running():
        return task()


def on_threads(tasks: Sequence[Callable[[], Result]], n_jobs: int) -> list[Result]:
    """Run parts of the current job that share memory, and so cannot go to an executor."""
    return (_current.get() or Job()).on_threads(tasks, n_jobs)


def checkpoint(done: float = 0.0) -> None:
    """Report `done` paths' worth of progress, and raise if the job has been stopped."""
    job = _current.get()
    if job is not None:
        job.advance(done)

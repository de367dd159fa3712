"""Runs long work: its threads, its progress bar, and stopping it."""

import os
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

from .blas import single_threaded_blas
from .cluster import is_lost, share

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_ATTEMPTS = 3  # at sending shared data to a cluster that keeps losing it
_THREAD_LIMITS = ("OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK")
_BAR_DELAY = 2.0  # seconds
_STREAM_ERRORS = (AttributeError, OSError, ValueError)  # of one that is None, closed or only partly a file
_current: ContextVar["Job | None"] = ContextVar("job", default=None)
_is_counted: ContextVar[bool] = ContextVar("is_counted", default=True)


def usable_cores() -> int:
    """joblib knows the affinity and the cgroup's quota. Its workers, and schedulers, set these variables."""
    from joblib import cpu_count

    shares = [os.environ.get(name, "").partition(",")[0].strip() for name in _THREAD_LIMITS]
    return int(min(cpu_count(), *(int(share) for share in shares if share.isdecimal() and int(share)), 2**16))


def _someone_is_watching() -> bool:
    try:
        return "ipykernel" in sys.modules or sys.stderr.isatty()
    except _STREAM_ERRORS:
        return False


class Job:
    """One call's worth of work, measured in paths solved."""

    def __init__(self, n_jobs: int = 1, executor: Executor | None = None, progress: bool | None = False):
        self.total = 1.0
        self.n_jobs, self.executor, self.progress = n_jobs, executor, progress
        self._done = 0.0
        self._lock = threading.Lock()
        self._stopped = False
        self._whole: Job | None = None
        self._owner = threading.get_ident()
        self._bar: Any = None
        self._bar_due = float("inf")
        if progress or (progress is None and _someone_is_watching()):
            self._bar_due = time.monotonic() + (0 if progress else _BAR_DELAY)

    def again(self) -> "Job":
        """Another job that runs as this one did, but on threads if the executor has been shut down since."""
        executor = self.executor
        try:
            if executor is not None:
                executor.submit(int).cancel()
        except Exception:  # each kind of executor has its own
            executor = None
        return Job(self.n_jobs, executor, self.progress)

    def part(self) -> "Job":
        """For a task that is a whole call itself. It has one thread, and stops with this job."""
        part = Job()
        part._whole = self
        return part

    @contextmanager
    def running(self) -> Iterator["Job"]:
        token = _current.set(self)
        try:
            with single_threaded_blas():
                yield self
        finally:
            _current.reset(token)
            if self._bar is not None:
                with suppress(*_STREAM_ERRORS):
                    self._bar.close()

    def expect(self, paths: float) -> None:
        """So many paths are yet to be solved."""
        self.total = self._done + paths

    def advance(self, amount: float) -> None:
        if self._stopped:
            raise CancelledError
        if self._whole is not None:
            self._whole.advance(0)
        with self._lock:
            self._done += amount
        if threading.get_ident() == self._owner and time.monotonic() >= self._bar_due:
            try:
                self._draw()
            except _STREAM_ERRORS:  # the work matters more than its bar
                self._bar_due = float("inf")

    def _draw(self) -> None:
        if self._bar is None:
            from tqdm import tqdm

            sys.stderr.write("")  # fails here, and not in a bar that is half made
            layout = "{desc}: {percentage:3.0f}%|{bar}| {remaining} left"
            self._bar = tqdm(desc="sparsestat", total=1.0, leave=False, bar_format=layout)
        self._bar.update(min(self._done / self.total, 1) - self._bar.n)

    def map(self, task: Callable[[Item], Outcome], items: Sequence[Item], worth: float = 1) -> list[Outcome]:
        """The task's result for each item, which takes `worth` paths. The task holds what the items share."""
        if self.executor is None:
            return on_threads(task, items, self.n_jobs)
        results: dict[int, Outcome] = {}
        for attempt in range(1, _ATTEMPTS + 1):
            shared, todo = share(self.executor, task), [k for k in range(len(items)) if k not in results]
            futures = [self.executor.submit(_run_elsewhere, shared, items[k]) for k in todo]
            try:
                self._wait(futures, credit=worth)
            except Exception:
                if attempt == _ATTEMPTS or not is_lost(shared):
                    raise
            results |= {k: done.result() for k, done in zip(todo, futures, strict=True) if _succeeded(done)}
            if len(results) == len(items):
                break
        return [results[k] for k in range(len(items))]

    def _wait(self, futures: list[Future[Outcome]], credit: float) -> None:
        pending = set(futures)
        try:
            while pending:
                finished, pending = wait(pending, timeout=0.1, return_when="FIRST_EXCEPTION")
                for future in finished:
                    future.result()
                self.advance(credit * len(finished))
        finally:
            for future in pending:
                future.cancel()


def _succeeded(future: Future[Any]) -> bool:
    return future.done() and not future.cancelled() and future.exception() is None


def _run_elsewhere(task: Callable[[Item], Outcome], item: Item) -> Outcome:
    with Job().running():
        return task(item)


def current_job() -> Job:
    return _current.get() or Job()


def spare_threads() -> int:
    """How many threads a part of the current job may use: one, if it is on a worker's thread already."""
    job = current_job()
    return job.n_jobs if threading.get_ident() == job._owner else 1


def on_threads(task: Callable[[Item], Outcome], items: Sequence[Item], n_jobs: int) -> list[Outcome]:
    """Run parts of the current job in this process."""
    if n_jobs == 1 or len(items) == 1:
        return [task(item) for item in items]
    job = current_job()

    def limited(item: Item) -> Outcome:
        with single_threaded_blas():  # a new thread may have a limit of its own
            return task(item)

    with ThreadPoolExecutor(n_jobs) as pool:
        try:
            futures = [pool.submit(copy_context().run, limited, item) for item in items]
            job._wait(futures, credit=0)
        except BaseException:
            job._stopped = True
            raise
    return [future.result() for future in futures]


def checkpoint(done: float = 0.0) -> None:
    """Report `done` paths' worth of progress, and raise if the job has been stopped."""
    job = _current.get()
    if job is not None:
        job.advance(done * _is_counted.get())


@contextmanager
def uncounted() -> Iterator[None]:
    """For paths that the job's total does not include."""
    token = _is_counted.set(False)
    try:
        yield
    finally:
        _is_counted.reset(token)

"""Holds BLAS at one thread while a job runs, so that results do not depend on the core count."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from threadpoolctl import ThreadpoolController


class _Limits:
    """MKL, and OpenBLAS with OpenMP, have a limit for each thread, which that thread sets and lifts.

    Other libraries have one for the process, so overlapping jobs share it and the last one to end lifts it.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._controller: Any = None
        self._is_shared: dict[Any, bool] = {}  # by library, once that has been seen
        self._shared_counts: dict[Any, int] = {}

    @contextmanager
    def held(self) -> Iterator[None]:
        with self._lock:
            own_counts = self._lower()
            self._holders += 1
        try:
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if self._holders == 0:
                    own_counts, self._shared_counts = own_counts | self._shared_counts, {}
                for library, count in own_counts.items():
                    self._set(library, count)

    def _lower(self) -> dict[Any, int]:
        """Gives the counts that are this thread's to restore."""
        if self._controller is None:
            self._controller = ThreadpoolController().select(user_api="blas")
        own_counts: dict[Any, int] = {}
        for library in self._controller.lib_controllers:
            if (count := library.get_num_threads()) in (None, 1):
                continue
            before = None if library in self._is_shared else _count_on_another_thread(library)
            self._set(library, 1)
            if library.get_num_threads() != 1:  # a thread of the user's controls it
                continue
            if before is not None:
                self._is_shared[library] = _count_on_another_thread(library) != before
            (self._shared_counts if self._is_shared[library] else own_counts).setdefault(library, count)
        return own_counts

    def _set(self, library: Any, count: int) -> None:
        library.set_num_threads(count)
        # threadpoolctl 3.8 ignores every thread but the last to set a limit, until that leaves a `with`.
        with self._controller.select(user_api=[]).limit(limits=None):
            pass


def _count_on_another_thread(library: Any) -> int:
    counts: list[int] = []
    thread = threading.Thread(target=lambda: counts.append(library.get_num_threads()))
    thread.start()
    thread.join()
    return counts[0]


single_threaded_blas = _Limits().held

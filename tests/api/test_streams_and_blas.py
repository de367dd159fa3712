"""Fits in a process whose streams or BLAS are not the usual ones."""

import io
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from threadpoolctl import ThreadpoolController

import sparsestat as ss
from sparsestat._base import blas, job


def closed():
    stream = io.StringIO()
    stream.close()
    return stream


@pytest.mark.parametrize("progress", [None, True])
@pytest.mark.parametrize("stream", [None, closed(), SimpleNamespace(write=len)])
def test_a_fit_needs_nothing_of_stderr(stream, progress, diabetes, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", stream)
        fit = ss.fit("progression ~ bmi", diabetes, progress=progress)
    assert fit.support() == ["bmi"]


class Library:
    def __init__(self, state):
        self.state = state

    def get_num_threads(self):
        return getattr(self.state, "count", 4)

    def set_num_threads(self, count):
        self.state.count = count


def test_limits_for_a_thread_and_for_the_process_are_each_held_and_restored(monkeypatch):
    libraries, limits = [Library(threading.local()), Library(SimpleNamespace())], blas._Limits()
    limits._controller = SimpleNamespace(lib_controllers=libraries, select=ThreadpoolController().select)
    monkeypatch.setattr(job, "single_threaded_blas", limits.held)

    def counts(_=None):
        return [library.get_num_threads() for library in libraries]

    second = job.Job().running()
    with ThreadPoolExecutor(1) as other:
        with job.Job().running():
            other.submit(second.__enter__).result()
            assert [counts(), other.submit(counts).result(), *job.on_threads(counts, [0, 1], 2)] == [
                [1, 1]
            ] * 4
        assert (counts(), other.submit(counts).result()) == ([4, 1], [1, 1])
        other.submit(second.__exit__, None, None, None).result()
        assert counts() == other.submit(counts).result() == [4, 4]

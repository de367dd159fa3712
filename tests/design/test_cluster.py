"""A real Dask cluster of two worker processes on loopback."""

import logging
import os

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, WorkerPlugin
from oracle import problem

import sparsestat as ss

# Sockets that Dask leaves to the garbage collector would otherwise fail whichever test runs next.
pytestmark = [
    pytest.mark.xdist_group("cluster"),
    pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"),
]


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.CRITICAL}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def executed(client):
    return np.array(list(client.run(lambda dask_worker: dask_worker.state.executed_count).values()))


def test_folds_and_resamples_run_there_and_the_data_goes_once(client, monkeypatch):
    X, y = problem(0, 80, 700)
    sent, submitted, before = [], [], executed(client)
    scatter, submit = client.scatter, client.submit
    monkeypatch.setattr(client, "scatter", lambda data, **options: sent.append(1) or scatter(data, **options))
    monkeypatch.setattr(
        client, "submit", lambda *call, **options: submitted.append(call) or submit(*call, **options)
    )
    ours, serial = (
        ss.fit(X, y, nlambda=20, executor=client.get_executor()),
        ss.fit(X, y, nlambda=20, n_jobs=1),
    )
    pd.testing.assert_frame_equal(ours.path, serial.path, check_exact=True)
    assert (len(sent), len(submitted), (executed(client) - before).sum()) == (1, 10, 10)
    assert all(type(shared).__name__ == "Future" and not fold.pieces for _, shared, [fold] in submitted)
    for method in ("split", "stability"):
        pd.testing.assert_frame_equal(ours.infer(method, resamples=2), serial.infer(method, resamples=2))
    assert len(sent) == 3


@pytest.mark.parametrize(("method", "select"), [("tiger", None), ("clime", None), ("neighborhood", "stars")])
def test_graphs(client, method, select):
    X, before = problem(0, 60, 130)[0], executed(client)
    options = {"method": method, "select": select, "lam": [0.6, 0.45], **({"resamples": 3} if select else {})}
    ours, serial = ss.graph(X, executor=client.get_executor(), **options), ss.graph(X, n_jobs=1, **options)
    assert (executed(client) - before).sum() == 2 + 3 * bool(select)
    pd.testing.assert_frame_equal(ours.precision(lam=0.45), serial.precision(lam=0.45))
    pd.testing.assert_frame_equal(ours.path.drop(columns="kkt"), serial.path.drop(columns="kkt"))


def test_an_array_that_lives_on_the_cluster(client):
    X, y = problem(0, 60, 600)
    options = {"nlambda": 6, "lambda_min_ratio": 0.2, "folds": 3}
    with client.as_current():
        ours = ss.fit(
            client.persist(da.from_array(X, (30, 300))), y, executor=client.get_executor(), **options
        )
    np.testing.assert_allclose(ours.path["cv_mean"], ss.fit(X, y, **options).path["cv_mean"])


class DiesOnce(WorkerPlugin):
    """Ends the process of the first worker that starts its second task."""

    def __init__(self, flag):
        self._flag, self._started = flag, 0

    def transition(self, key, start, finish, **details):
        self._started += finish == "executing"
        if self._started == 2 and not os.path.exists(self._flag):
            self._flag.touch()
            os._exit(1)


@pytest.mark.parametrize(
    "broadcast", [True, False], ids=["another worker has the data", "it had the only copy"]
)
def test_a_fit_survives_the_loss_of_a_worker(client, tmp_path, monkeypatch, broadcast):
    X, y = problem(0, 80, 700)
    client.wait_for_workers(2)
    scatter, workers = client.scatter, list(client.nthreads())[:1]

    def on_one_worker(data, **options):
        monkeypatch.undo()
        return scatter(data, workers=workers, hash=False)

    if not broadcast:
        monkeypatch.setattr(client, "scatter", on_one_worker)
    executor = client.get_executor(**{} if broadcast else {"workers": workers, "allow_other_workers": True})
    client.register_plugin(DiesOnce(tmp_path / "died"), name="dies")
    ours = ss.fit(X, y, nlambda=20, executor=executor)
    assert (tmp_path / "died").exists()
    pd.testing.assert_frame_equal(ours.path, ss.fit(X, y, nlambda=20, n_jobs=1).path, check_exact=True)

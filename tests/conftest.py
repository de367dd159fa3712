import gc
import os

import matplotlib
import matplotlib.pyplot as plt
import pytest
from hypothesis import settings

import sparsestat as ss

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=100)
settings.load_profile("seeded")


def pytest_configure():
    """The workers inherit this. They already fill the cores, and idle threads of BLAS would spin."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    """The libraries and the tests live to the end, so the collector need not visit them again and again."""
    gc.freeze()


@pytest.fixture(autouse=True)
def _closed_figures():
    yield
    plt.close("all")


@pytest.fixture
def diabetes():
    return ss.datasets.load("diabetes")


@pytest.fixture
def penguins():
    return ss.datasets.load("penguins").dropna()

import matplotlib
import matplotlib.pyplot as plt
import pytest
from hypothesis import settings

import sparsestat as ss

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=150)
settings.load_profile("seeded")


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

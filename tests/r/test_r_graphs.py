"""The graph functions in the style of flare and camel."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sparsestat import camel, flare

REFERENCE = Path(__file__).parents[1] / "reference" / "flare_camel"
pytestmark = pytest.mark.filterwarnings("ignore:(As in R|At lambda .* not positive)")


@pytest.mark.parametrize(
    "case", json.loads((REFERENCE / "graphs.json").read_text()), ids=lambda case: case["id"]
)
def test_stored_case(case):
    options = {
        name.replace(".", "_") + "_" * (name == "lambda"): value for name, value in case["args"].items()
    }
    function, exact = {"sugm": flare.sugm, "camel.tiger": camel.tiger}[case["function"]], case["exact"]
    result = function(pd.read_csv(REFERENCE / case["data"]), **options)
    assert_allclose(result.lambda_, case["lambda"], rtol=1e-8)
    for name in ("icov", "icov1"):
        assert_allclose(getattr(result, name), exact[name], rtol=0, atol=1e-5 * np.abs(exact["icov"]).max())
    assert_array_equal(result.path, exact["path"])
    assert_array_equal(result.df.T, exact["df"])
    assert_allclose(result.sparsity, exact["sparsity"], rtol=1e-5)


@pytest.mark.parametrize(
    ("graph", "edges"), [("hub", 28), ("band", 29), ("scale-free", 29), ("cluster", 210), ("random", 435)]
)
def test_the_generator(graph, edges):
    state, drawn = np.random.get_state()[1].copy(), flare.sugm_generator(4000, 30, graph, prob=1)  # noqa: NPY002
    assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002
    assert drawn.theta.sum() == 2 * edges
    assert_array_equal(drawn.omega != 0, drawn.theta + np.eye(30))
    assert_allclose(drawn.sigma @ drawn.omega, np.eye(30), atol=1e-10)
    assert_allclose(drawn.sigmahat, drawn.sigma, atol=0.08)


def test_roc_counts_edges_and_covers_the_square():
    truth = flare.sugm_generator(d=5, graph="band").theta
    found = np.zeros((5, 5))
    found[0, [1, 4]] = found[[1, 4], 0] = 1
    result = camel.tiger_roc([found], truth)
    assert_allclose([*result.tp, *result.fp, *result.F1, result.AUC], [1 / 4, 1 / 6, 1 / 3, 13 / 24])


@pytest.mark.parametrize(
    ("estimate", "options"),
    [
        (flare.sugm, {}),
        (flare.sugm, {"method": "clime", "standardize": True}),
        (camel.tiger, {"standardize": True}),
    ],
)
def test_selection(estimate, options):
    drawn, lams = flare.sugm_generator(200, 20, "band"), [0.1, 0.6, 0.02, 0.25]
    results = [estimate(drawn.data * unit, lams, **options) for unit in (1, np.arange(1, 21))]
    stars = flare.sugm_select(pickle.loads(pickle.dumps(results[0])))
    assert stars.opt_lambda == lams[stars.opt_index] == 0.25
    assert stars.variability[3] == pytest.approx((4 * stars.merge[3] * (1 - stars.merge[3])).sum() / 380)
    assert flare.sugm_select(results[0], stars_thresh=0.999).opt_lambda == 0.02
    plain, scaled = (flare.sugm_select(result, "cv") for result in results)
    assert plain.opt_lambda == lams[plain.loss.argmin()] <= 0.1
    assert_allclose(np.diff(plain.loss), np.diff(scaled.loss), atol=1e-6)
    assert flare.sugm_select(results[0], "cv", loss="tracel2").loss.min() > 0


def test_an_infeasible_lambda_is_left_out():
    with pytest.warns(UserWarning, match="lambda = 0.01 the programme for 'x.*' is infeasible"):
        result = flare.sugm(flare.sugm_generator(10, 30).data, [0.01, 0.6], method="clime", perturb=False)
    assert result.lambda_.tolist() == [0.6]


def test_printing_and_drawing(tmp_path):
    drawn = camel.tiger_generator(d=12, vis=True)
    result = camel.tiger(drawn.data)
    for one in (drawn, result, camel.tiger_select(result), camel.tiger_roc(result.path, drawn.theta)):
        assert len(repr(one).splitlines()) <= 8
        assert np.ravel(one.plot())[0].has_data()
    camel.plot(drawn.theta, True, "mine", 2, tmp_path)
    assert (tmp_path / "mine2.eps").read_text().startswith("%!PS")

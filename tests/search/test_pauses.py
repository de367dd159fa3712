"""A path that pauses, or that resumes from a checkpoint, is the one that is solved in a single call."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracle import family_problem

import sparsestat as ss
from sparsestat._model.grid import Grid

COUNTS = (5, 17, 18, 40, 60)


def solver_maker(family, seed, shape, options):
    X, y = family_problem(family, seed, *shape)
    if options.get("groups"):
        options = options | {"groups": np.arange(shape[1]) // 4}
    result = ss.fit(X, y, family=family, select=None, **options)._result
    dataset, datafit = result.training.recall()
    return lambda: result.model.path_solver(dataset.sample, datafit, Grid(result.path.grid[: COUNTS[-1]]))


CASES = [
    *(("gaussian", seed, (100, 2000), {"method": "mcp"}) for seed in range(6)),
    *(
        (family, 1, (150, 1500), {"method": "mcp", "alpha": 0.9})
        for family in ("binomial", "poisson", "sqrt")
    ),
    ("binomial", 0, (400, 100), {"method": "scad", "alpha": 0.9}),
    ("sqrt", 1, (150, 1500), {"method": "mcp"}),
    ("gaussian", 0, (100, 2000), {}),
    ("binomial", 0, (100, 2000), {}),
    ("gaussian", 0, (60, 600), {"method": "ridge"}),
    ("gaussian", 0, (60, 600), {"method": "mcp", "groups": True}),
    ("gaussian", 0, (60, 600), {"method": "dantzig"}),
    ("lad", 0, (60, 600), {"method": "mcp"}),
    ("gaussian", 0, (60, 100), {"method": "subset"}),
]


@pytest.mark.parametrize("by_checkpoint", [False, True])
@pytest.mark.parametrize("case", CASES, ids=str)
def test_a_pause_changes_no_point(case, by_checkpoint):
    make = solver_maker(*case)
    whole, solver = make().extend(COUNTS[-1]), make()
    for count in COUNTS:
        path = solver.extend(count)
        assert len(path) == min(count, len(whole))
        if by_checkpoint:
            checkpoint, solver = pickle.dumps(solver.checkpoint()), make()
            solver.resume(pickle.loads(checkpoint))
    assert_array_equal(path.sizes, whole.sizes)
    assert_allclose(path.objectives, whole.objectives, rtol=1e-9)
    assert (path.kkt <= 1e-6).all()


def test_a_pause_solves_no_point_twice():
    make = solver_maker("gaussian", 0, (100, 2000), {"method": "mcp"})
    whole, solver = make().extend(COUNTS[-1]), make()
    assert_array_equal([solver.extend(count) for count in COUNTS][-1].iterations, whole.iterations)


@pytest.mark.parametrize(
    "options", [{}, {"method": "mcp", "alpha": 1}, {"method": "adaptive"}, {"relax": True}]
)
def test_folds_go_on_alike_on_threads_on_an_executor_and_without_room(options, monkeypatch):
    meats = ss.datasets.load("meats").drop(columns=["water", "protein"])
    X, y = meats.drop(columns="fat").to_numpy()[:, ::4], meats["fat"].to_numpy()
    options = options | {"folds": 3}
    kept = ss.fit(X, y, **options)
    with ThreadPoolExecutor(2) as executor:
        elsewhere = ss.fit(X, y, executor=executor, **options)
    monkeypatch.setattr("sparsestat._tuning.cross_validation._KEPT_ENTRIES", 0)
    assert len(kept.path) > 100
    for fit in (elsewhere, ss.fit(X, y, **options)):
        assert_allclose(fit.path["cv_mean"], kept.path["cv_mean"], rtol=1e-5)

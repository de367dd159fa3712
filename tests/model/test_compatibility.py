"""The manual's table of what goes together is what `fit` accepts, no more and no less."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
from compatibility_table import support, table

import sparsestat as ss
from sparsestat._families.registry import FAMILIES
from sparsestat._methods.registry import METHODS
from sparsestat._model.solvers.registry import SOLVERS

ROOT = Path(__file__).parents[2]
N = 40


def allowed(family):
    """Each (family, method, solver, groups, bounds, several responses) that the table and its rules allow."""
    cases = set()
    for method in METHODS:
        if found := support(family, method):
            for solver, groups, bounds, several in product(
                found.solvers, *[{False, can} for can in found[1:]]
            ):
                has_solver = solver == "auto" or not (bounds or several or (groups and solver != "scope"))
                if has_solver and not (bounds and (groups or several)):
                    cases.add((family, method, solver, groups, bounds, several))
    return cases


def data(family):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((N, 4))
    y = X[:, 0] + 2 * rng.standard_normal(N)
    responses = {
        **dict.fromkeys(["binomial", "quasibinomial"], y > 0),
        **dict.fromkeys(["poisson", "quasipoisson", "negative_binomial", "tweedie"], np.round(np.abs(y))),
        **dict.fromkeys(["multinomial", "ordinal"], np.digitize(y, [-1, 1])),
        "gamma": np.exp(y),
        "cox": np.column_stack([np.exp(y), np.arange(N) % 4 > 0]),
    }
    return X, responses.get(family, y), np.abs(rng.standard_normal((N, 3)))


def test_the_manual_has_the_table():
    assert table() in (ROOT / "docs" / "models.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("row", "setting"),
    [
        *((name, {}) for name in FAMILIES),
        ("lad", {"family": "lq", "q": 1}),
        ("sqrt", {"family": "lq", "q": 2}),
    ],
    ids=str,
)
def test_every_cell(row, setting):
    X, y, Y = data(row)
    accepted = set()
    for case in product([row], METHODS, SOLVERS, *[(False, True)] * 3):
        _, method, solver, groups, bounds, several = case
        options = {"family": row, "method": method, "solver": solver, **setting}
        options |= {"size": [1, 2]} if method == "subset" else {"nlambda": 2, "lambda_min_ratio": 0.5}
        options |= {"groups": [0, 0, 1, 2] if groups else None, "lower": -0.01 if bounds else None}
        try:
            fit = ss.fit(X, Y if several else y, select=None, **options)
        except ValueError as error:
            message = str(error)
        else:
            accepted.add(case)
            assert fit.path["converged"].tolist() == [True, True], case
            assert fit.path["n_selected"].iloc[-1] > 0, case
            continue
        causes = [f"{name}={options[name]!r}" for name in ("method", "solver")] + [
            f"family='{options['family']}"
        ]
        causes += ["groups"] * groups + ["lower"] * bounds + ["3 columns", f"shape is {Y.shape}"] * several
        assert any(cause in message for cause in causes), (case, message)
    assert accepted == allowed(row)


@pytest.mark.parametrize("family", ["sqrt", "lad", "huber"])
def test_short_names(family):
    X, y, _ = data(family)
    short, long = (ss.fit(X, y, lam=0.05, **{option: family}) for option in ("method", "family"))
    assert short.coef().equals(long.coef())

"""Splicing on a user's own objective."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import Oracle, problem

import sparsestat as ss

X, Y = problem(0, 60, 40, rho=0.6, k=6)
Z, Y = Oracle(X, Y).Z, Y - Y.mean()


def loss(x, y=Y):
    return np.mean((y - Z @ x) ** 2)


def gradient(x, y=Y):
    return 2 * Z.T @ (Z @ x - y) / len(y)


@pytest.mark.parametrize(
    ("fun", "options"),
    [(loss, {"jac": gradient}), (loss, {}), (lambda x: (loss(x), gradient(x)), {"jac": True})],
)
@pytest.mark.parametrize("size", [0, 1, 6, 40])
def test_it_is_the_same_algorithm_as_scope(fun, options, size):
    best, fit = (
        ss.minimize(fun, 40, size, **options),
        ss.fit(Z, Y, method="subset", size=size, solver="scope"),
    )
    assert best.success
    assert best.support.tolist() == np.flatnonzero(fit.coef()[1:]).tolist()
    assert_allclose(best.x, fit.coef()[1:], atol=1e-5)
    assert best.fun == loss(best.x)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_arguments_in_any_units(unit):
    best = ss.minimize(loss, 40, 6, jac=gradient, args=(unit * Y,))
    assert best.success
    assert_allclose(best.x / unit, ss.minimize(loss, 40, 6, jac=gradient).x, atol=1e-5)


def test_always_and_x0():
    best = ss.minimize(loss, 40, 7, jac=gradient, always=[39])
    assert best.support.tolist() == [0, 1, 2, 3, 4, 5, 39]
    again = ss.minimize(loss, 40, 7, jac=gradient, always=[39], x0=best.x + 1e-9)
    assert (again.nit, again.success, again.support.tolist()) == (1, True, best.support.tolist())


def test_infinity_marks_the_bounds():
    target = np.array([0.1, 3, 0.2, 2])
    best = ss.minimize(
        lambda x: x[0] - np.log(x[0]) + np.sum((x - target)[1:] ** 2) if x[0] > 0 else np.inf,
        4,
        2,
        x0=[5, 0, 0, 0],
        always=[0],
    )
    assert_allclose(best.x, [1, 3, 0, 0], atol=1e-5)


@pytest.mark.parametrize("error", [KeyError("mine"), StopIteration(), KeyboardInterrupt()])
@pytest.mark.parametrize("after", [0, 5, 40])
def test_exceptions_come_through(error, after):
    calls = iter(range(10**6))

    def failing(x):
        if next(calls) == after:
            raise error
        return loss(x)

    with pytest.raises(type(error)) as raised:
        ss.minimize(failing, 40, 6, jac=gradient)
    assert raised.value is error


def test_failure_is_not_called_success():
    assert not ss.minimize(lambda x: loss(x) + 5 * abs(x[0] - 1), 40, 3, always=[0], jac=gradient).success
    assert "max_iter" in ss.minimize(loss, 40, 6, jac=gradient, k_max=1, max_iter=1).message


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fun": lambda x: np.nan if x.any() else 1.0, "jac": gradient}, "NaN at the point"),
        ({"jac": lambda x: np.full(40, np.nan)}, "gradient has NaN"),
        ({"jac": lambda x: np.ones(3)}, "40 entries"),
        ({"jac": True}, "value and the gradient"),
        ({"fun": lambda x: x}, "one real number"),
        ({"fun": lambda x: np.inf}, "infinite at the start"),
        ({"size": 41}, "between 0 and 40"),
        ({"always": [40]}, "always"),
        ({"always": [0, 1, 2, 3]}, "counts the 4"),
        ({"x0": [1]}, "x0"),
    ],
)
def test_refusals(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        ss.minimize(**{"fun": loss, "p": 40, "size": 3} | options)

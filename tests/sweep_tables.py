"""Random formulas on awkward tables, with gaps, smooth terms, interactions, groups and absorbed effects.

The model's columns are made again by hand from their names, so that NumPy can confirm the certificate.
"""

import pickle
import re
import tempfile
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sweep_checks import FLOOR, Judge

import sparsestat as ss
from sparsestat._input.formula.smooths import smooth

FAMILIES = [*["gaussian"] * 3, "cox", "cox", "binomial", "poisson", "multinomial", "ordinal", "huber"]


def table_call(draw):
    """A formula, a table and the options."""
    rng, pick, chance = draw.rng, draw.pick, draw.chance
    family, n, p = pick(*FAMILIES), pick(15, 40, 40, 120), pick(1, 2, 4, 4, 7)
    X = draw.columns(n, p)
    y, _ = draw.response(X, family, 1)
    data = pd.DataFrame(draw.in_odd_units(X)).add_prefix("x")
    if chance(0.6):
        data["g"] = rng.choice(list("abcd"), n, p=pick([0.25] * 4, [0.6, 0.3, 0.05, 0.05]))
    options = {"family": family, "method": pick("lasso", "lasso", "mcp"), "max_iter": 2000}
    if chance(0.5):
        data = data.mask((rng.random(data.shape) < pick(0.02, 0.1, 0.4)) & (np.arange(n) > 1)[:, None])
        options["missing"] = "impute"
    right = pick(".", ".", "s(.)", ". + s(x0, k=4) - x0")
    if family == "gaussian" and chance(0.3):
        data["unit"], data["year"] = rng.integers(0, n // 5, n), rng.integers(0, 3, n)
        right += pick(" | unit + year", " - year | unit")
    elif family != "multinomial" and chance(0.4):
        options["interactions"] = pick(True, True, ["x0"])
    elif chance(0.6):
        within = {"lasso_share": pick(0.1, 0.9), "method": "lasso"}
        options |= {"groups": "terms"} | pick(within, {"standardize": "groups"})
    if chance(0.2):
        options["weights"] = pick(rng.integers(1, 4, n), 0.1 + rng.random(n))
    names = ["start", "stop", "event"][-y.shape[1] :] if family == "cox" else ["y"]
    data[names] = y.reshape(n, -1)
    left = f"Surv({', '.join(names)})" if family == "cox" else "y"
    options |= {"nlambda": 6, "lambda_min_ratio": pick(0.1, 0.01)}
    options |= pick({"select": "bic"}, {"select": "bic"}, {"folds": 3})
    return f"{left} ~ {right}", data, y, options


def _column(name, data):
    if found := re.fullmatch(r"g\[T\.(.*)\]", name):
        return 1.0 * (data["g"].fillna("(missing)") == found[1])
    variable = data[re.search(r"x\d+", name)[0]]
    if name.startswith("is.na"):
        return 1.0 * variable.isna()
    filled = variable.fillna(variable.median())
    if found := re.fullmatch(r"s\(\w+(?:, k=(\d))?\)\[(\w+)\]", name):
        return smooth(filled, int(found[1] or 10), {})[found[2]]
    return filled


def _labels(names, by_term):
    """Of the groups. A curve is one in any case, and with `by_term` so is a factor."""
    pattern = r"(?<=\[curve)\d+" + (r"|\[T\..*" if by_term else "")
    return pd.factorize(pd.Series([re.sub(pattern, "", name) for name in names]))[0]


class TableJudge:
    """No group may pull harder than lambda allows, and those that the lasso selects must pull as hard."""

    def __init__(self, fit, formula, data, y, options):
        self.fit, self.data, self.options = fit, data, options
        self.names = [name for name in fit.penalty_factor.index if ":" not in name]
        X = np.column_stack([_column(name, data) for name in self.names])
        if "|" in formula:
            dummies = pd.get_dummies(data[re.findall(r"\w+", formula.split("|")[1])].astype(str))
            root = np.sqrt(options.get("weights", np.ones(len(y))))[:, None]
            centred = X - X.mean(axis=0)
            X = centred - dummies.to_numpy(float) @ np.linalg.lstsq(root * dummies, root * centred)[0]
            X[:, X.std(axis=0) <= 1e-7 * centred.std(axis=0)] = 0
        kept = {key: options[key] for key in ("family", "method", "weights") if key in options}
        self.judge = Judge(X, y, kept)
        self.groups = [*self._own_groups(), *(self._pairs() if "interactions" in options else [])]

    def _own_groups(self):
        """Each as its columns, their names, and whether those can be selected only by it."""
        Z, root = self.judge.Z, np.sqrt(self.judge.w)[:, None]
        labels = _labels(self.names, "groups" in self.options or "interactions" in self.options)
        for at in (np.flatnonzero(labels == label) for label in np.unique(labels)):
            columns = Z[:, at]
            if self.options.get("standardize") == "groups" and "curve" not in self.names[at[0]]:
                U, sizes, _ = np.linalg.svd(root * columns, full_matrices=False)
                columns = U[:, sizes > 1e-7] / root
            yield columns, [self.names[j] for j in at], "interactions" not in self.options

    def _pairs(self):
        Z, w, named = self.judge.Z, self.judge.w, self.options["interactions"]
        labels = _labels(self.names, True)
        usable = (self.judge.lengths > 0) & ~pd.Index(self.names).str.contains("is.na|curve")
        terms = [np.flatnonzero((labels == label) & usable) for label in np.unique(labels[usable])]
        for a, b in combinations(terms, 2):
            if named is True or any("x0" in self.names[term[0]] for term in (a, b)):
                products = np.einsum("ij,ik->ijk", Z[:, a], Z[:, b]).reshape(len(Z), -1)
                products -= w @ products
                products /= np.maximum(np.sqrt(w @ products**2), 1)
                names = [f"{self.names[i]}:{self.names[j]}" for i in a for j in b]
                yield np.hstack([Z[:, a], Z[:, b], products]), names, True

    def violation(self, k):
        """And its allowance for the rounding of the predictions."""
        fit, judge, share = self.fit, self.judge, self.options.get("lasso_share", 0)
        lam, point = fit.path["lam"].iloc[k], fit._result.path.at(k)
        judge.thresholds = None if point.thresholds is None else point.thresholds[0]
        eta = np.atleast_2d(np.asarray(fit.predict(self.data, lam, type="link")).T)
        scores, selected = judge.scores(eta, fit.tau), set(fit.support(lam))
        terms = np.abs(judge.rows(fit.coef(lam))).sum(axis=0) @ self._largest(fit.coef(lam).index)
        blur = 64 * np.finfo(float).eps * (terms + np.abs(eta).max() + np.abs(judge.y).max())
        worst = 0
        for columns, names, is_own in self.groups:
            is_selected = not selected.isdisjoint(names)
            if is_selected and fit.alpha < 1:  # the ridge that the fit added pulls too
                continue
            pulls = np.maximum(np.abs(scores @ columns) - share * lam, 0)
            excess = np.linalg.norm(pulls) - (1 - share) * fit.alpha * lam * np.sqrt(columns.shape[1])
            is_tight = self.options["method"] == "lasso" and is_selected and is_own
            worst = max(worst, abs(excess) if is_tight else excess)
        divisor = max(lam, FLOOR * fit.path["lam"].iloc[0], judge.negligible(), 1e-100)
        curvature = np.abs(judge.y).max() if judge.family == "poisson" else 1
        return worst / divisor, curvature * blur / divisor

    def _largest(self, names):
        """Of the intercept and of each column, in the data's units."""
        sizes = {name: np.abs(_column(name, self.data)).max() for name in self.names}
        slopes = [name for name in names if name != "Intercept"]
        return [1, *(np.prod([sizes[part] for part in name.split(":")]) for name in slopes)]


def use(fit, data, draw):
    """What a study goes on to do with the model. Each step may refuse, but none may fail."""
    expected = fit.predict(data, type="link")
    assert np.isfinite(expected).all(axis=None), "a prediction is not finite"
    with tempfile.TemporaryDirectory() as folder:
        fit.save(Path(folder, "model.zip"))
        stored = [ss.load(Path(folder, "model.zip")), pickle.loads(pickle.dumps(fit))]
    for again in stored:
        assert_allclose(again.predict(data, type="link"), expected, rtol=1e-12)
        assert str(again.summary()) == str(fit.summary())
    if draw.chance(0.1):
        assert fit.plot(draw.pick("path", "coef", "effect", "residuals"), Figure().subplots())
    if draw.chance(0.15):
        checked = fit.validate(3)
        assert str(checked.summary()) == str(pickle.loads(pickle.dumps(checked)).summary())

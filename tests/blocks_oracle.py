"""The optimality conditions with groups, bounds, classes, several responses or survival times, in NumPy."""

import numpy as np
from oracle import Oracle, family_problem, loss_and_score, problem, slope_range
from scipy.special import softmax


def any_problem(family, seed=0, n=60, p=20, **options):
    """As `family_problem`. There are three classes, and the survival times have ties."""
    if family not in ("multinomial", "cox"):
        return family_problem(family, seed, n, p, **options)
    X, y = problem(seed, n, p, **options)
    rng, signal = np.random.default_rng([seed, 3]), (y - y.mean()) / y.std()
    if family == "cox":
        times = np.ceil(8 * rng.exponential(np.exp(-signal)))
        return X, np.column_stack([times, np.append([1, 1], rng.random(n - 2) < 0.7)])
    labels = (np.outer(signal, [1.5, 0, -1.5]) + rng.gumbel(size=(n, 3))).argmax(axis=1)
    return X, np.append([0, 1, 2], labels[3:])[:n]


def partial_likelihood(time, event, eta, w, strata=None, start=-np.inf, efron=True):
    """Minus the mean log partial likelihood for weights that sum to one, and minus its gradient."""
    n, strata = len(time), np.zeros(len(time)) if strata is None else np.asarray(strata)
    value, score = -(w * event) @ eta, w * event
    for stratum, t in set(zip(strata[event > 0], time[event > 0], strict=True)):
        at_risk = (strata == stratum) & (time >= t) & (start < t)
        dying, top = at_risk & (time == t) & (event > 0), eta[at_risk].max()
        for k in range(dying.sum()):
            risk = (
                n * w * np.exp(np.where(at_risk, eta - top, -np.inf)) * (1 - efron * dying * k / dying.sum())
            )
            value += w[dying].mean() * (np.log(risk.sum()) + top)
            score = score - w[dying].mean() * risk / risk.sum()
    return value, score


class BlockOracle(Oracle):
    """Takes the data and options of a call to `fit`, and any strata."""

    def __init__(self, X, y, groups=None, lower=-np.inf, upper=np.inf, strata=None, **options):
        self.absorbs_intercept = options.get("family") in ("cox", "ordinal")
        super().__init__(X, y, **options | ({"intercept": True} if self.absorbs_intercept else {}))
        self.shared_support = options.get("shared_support", True)
        p, self.strata = self.Z.shape[1], strata
        self.labels = np.arange(p) if groups is None else np.unique(groups, return_inverse=True)[1]
        self.lower, self.upper = np.broadcast_to(lower, p), np.broadcast_to(upper, p)

    def scores(self, eta, tau):
        """A row for each linear predictor."""
        if self.family == "cox":
            return partial_likelihood(*self.y.T, eta[0], self.w, self.strata)[1][None]
        if self.family == "multinomial":
            return self.w * ((self.y == np.unique(self.y)[:, None]) - softmax(eta, axis=0))
        return loss_and_score(self.family, self.y.T, eta, self.w, tau, self.q)[1]

    def rows(self, coefs):
        """A row for each linear predictor, with an intercept first even for Cox."""
        coefs = np.atleast_2d(coefs.to_numpy().T)
        return np.insert(coefs, 0, 0, axis=1) if self.absorbs_intercept else coefs

    def predictors(self, coefs):
        b0, b = self.standardized(coefs)
        return self.offset + b0[:, None] + b @ self.Z.T

    def norms(self, values):
        """Each column gets its block's."""
        return np.sqrt(np.bincount(self.labels, (values**2).sum(axis=0)))[self.labels]

    def distances(self, fit, lam, coefs):
        """From minus the gradient to the subdifferential: the intercept's, and each column's block's."""
        assert ((self.lower <= coefs[:, 1:]) & (coefs[:, 1:] <= self.upper)).all()
        b, score = self.standardized(coefs)[1], self.scores(self.predictors(coefs), fit.tau)
        if self.shared_support:
            return self._distances(fit, lam, coefs, b, score)
        outputs = zip(coefs[:, None], b[:, None], score[:, None], strict=True)
        return np.max([self._distances(fit, lam, *output) for output in outputs], axis=0)

    def _distances(self, fit, lam, coefs, b, score):
        barred = np.isinf(factor := fit.penalty_factor.to_numpy())
        assert not b[:, barred].any()
        scale, norm = lam * np.where(barred, 0, factor), self.norms(b)
        sparse = fit.alpha * scale * np.sqrt(np.bincount(self.labels))[self.labels]
        low, high = slope_range(self.method, fit.curvature * norm, sparse, fit.gamma)
        gap, direction = (
            score @ self.Z - (1 - fit.alpha) * self.ridge_scale * scale * b,
            b / np.where(norm > 0, norm, 1),
        )
        along = np.bincount(self.labels, (gap * direction).sum(axis=0))[self.labels]
        gap -= np.clip(along, low, high) * direction
        gap[(gap > 0) & (coefs[:, 1:] == self.upper) | (gap < 0) & (coefs[:, 1:] == self.lower) | barred] = 0
        free = np.linalg.norm(score.sum(axis=1)) * self.intercept
        return np.append(free, self.norms(gap) - high * (norm == 0))

    def violation(self, fit, lam):
        return self.distances(fit, lam, self.rows(fit.coef(lam))).max() / lam

    def worst(self, fit):
        return max(self.violation(fit, lam) for lam in fit.path["lam"])

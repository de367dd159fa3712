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


def efron(time, event, eta, w, strata=None):
    """Minus the mean log partial likelihood for weights that sum to one, and minus its gradient."""
    n, strata = len(time), np.zeros(len(time)) if strata is None else np.asarray(strata)
    value, score = -(w * event) @ eta, w * event
    for stratum, t in set(zip(strata[event > 0], time[event > 0], strict=True)):
        at_risk = (strata == stratum) & (time >= t)
        dying, top = at_risk & (time == t) & (event > 0), eta[at_risk].max()
        for k in range(dying.sum()):
            risk = n * w * np.exp(np.where(at_risk, eta - top, -np.inf)) * (1 - dying * k / dying.sum())
            value += w[dying].mean() * (np.log(risk.sum()) + top)
            score = score - w[dying].mean() * risk / risk.sum()
    return value, score


class BlockOracle(Oracle):
    """Takes the data and options of a call to `fit`, and any strata."""

    def __init__(self, X, y, groups=None, lower=-np.inf, upper=np.inf, strata=None, **options):
        self.is_cox = options.get("family") == "cox"
        super().__init__(X, y, **options | ({"intercept": True} if self.is_cox else {}))
        p, self.strata = self.Z.shape[1], strata
        self.labels = np.arange(p) if groups is None else np.unique(groups, return_inverse=True)[1]
        self.lower, self.upper = np.broadcast_to(lower, p), np.broadcast_to(upper, p)

    def scores(self, eta, tau):
        """A row for each linear predictor."""
        if self.is_cox:
            return efron(*self.y.T, eta[0], self.w, self.strata)[1][None]
        if self.family == "multinomial":
            return self.w * ((self.y == np.unique(self.y)[:, None]) - softmax(eta, axis=0))
        return loss_and_score(self.family, self.y.T, eta, self.w, tau, self.q)[1]

    def violation(self, fit, lam):
        coefs = np.atleast_2d(fit.coef(lam).to_numpy().T)
        coefs = np.insert(coefs, 0, 0, axis=1) if self.is_cox else coefs
        assert ((self.lower <= coefs[:, 1:]) & (coefs[:, 1:] <= self.upper)).all()
        b0, b = self.standardized(coefs)
        score, factor = self.scores(self.offset + b0[:, None] + b @ self.Z.T, fit.tau), fit.penalty_factor
        pull, worst = score @ self.Z, np.linalg.norm(score.sum(axis=1)) * self.intercept
        for group in (np.flatnonzero(self.labels == label) for label in np.unique(self.labels)):
            scale, block = lam * factor.iloc[group[0]], b[:, group]
            norm, gap = np.linalg.norm(block), pull[:, group] - (1 - fit.alpha) * scale * block
            sparse = fit.alpha * scale * np.sqrt(len(group))
            low, high = slope_range(self.method, fit.curvature * norm, sparse, fit.gamma)
            if norm > 0:
                gap = gap - np.clip(np.vdot(gap, block) / norm, low, high) * block / norm
            gap[(gap > 0) & (coefs[:, 1 + group] == self.upper[group])] = 0
            gap[(gap < 0) & (coefs[:, 1 + group] == self.lower[group])] = 0
            worst = max(worst, np.linalg.norm(gap) - high * (norm == 0))
        return worst / lam

    def worst(self, fit):
        return max(self.violation(fit, lam) for lam in fit.path["lam"])

"""Random calls of `fit` and `graph` on awkward data. Their options go together, so most can be answered."""

import numpy as np
import scipy.sparse as sp
from oracle import SHAPES
from scipy.special import expit

CONCAVE = ["mcp", "scad", "capped_l1"]
LINEAR = ["lad", "quantile"]
BINARY, COUNTS = ["binomial", "quasibinomial"], ["poisson", "quasipoisson", "negative_binomial"]
LIKELIHOODS = [*BINARY, *COUNTS, "gamma", "tweedie", "multinomial", "ordinal", "cox"]
SMALL = [2, 3, 5, 12, 12, 30, 30, 80], [1, 2, 3, 8, 8, 25, 60]
WIDE = [4, 25, 70], [530, 700]  # screened, and checked by a bound
LONG = [110, 160], [70, 130]  # large supports, with rows to spare


class Draw:
    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def chance(self, share):
        return self.rng.random() < share

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def columns(self, n, p):
        rng, rho = self.rng, self.pick(0, 0, 0.5, 0.9, 0.999)
        X = np.sqrt(1 - rho) * rng.standard_normal((n, p)) + np.sqrt(rho) * rng.standard_normal((n, 1))
        if self.chance(0.12):
            rank = self.pick(1, 2, 5)
            X = rng.standard_normal((n, rank)) @ rng.standard_normal((rank, p)) + self.pick(0, 0, 1e-5) * X
        if self.chance(0.25):
            X = self.pick(X.round(), 1.0 * (X > 0), X * (rng.random((n, p)) < 0.2))
        if self.chance(0.15):
            X = X[:, rng.integers(0, p, p)] * rng.choice([-1, 1, 2], p)
        if self.chance(0.1):
            X = X[rng.integers(0, n, n)]
        if self.chance(0.12):
            X[:, rng.integers(p)] = self.pick(0, 1, 0.1)
        return X

    def in_odd_units(self, X):
        p = X.shape[1]
        if self.chance(0.2):
            X = X + self.pick(3, 1e3, 1e5) * self.rng.standard_normal(p)
        return X * self.pick(1, 1, 1, 1e-8, 1e8, 10.0 ** self.rng.integers(-8, 9, p))

    def stored(self, X):
        single = X.astype(np.float32)
        return self.pick(X, X, X, np.asfortranarray(X), single, sp.csc_array(X), sp.csr_array(single))

    def response(self, X, family, width):
        """With the unit of an offset."""
        rng, (n, p) = self.rng, X.shape
        k = self.pick(1, 3, p)
        signal = X[:, :k] @ rng.standard_normal((min(k, p), 3))
        signal *= self.pick(0, 1, 1, 1, 5) / (signal.std() or 1)
        if family == "multinomial":
            return (signal + rng.gumbel(size=(n, 3))).argmax(axis=1), 1
        eta = signal[:, 0] - signal[:, 0].mean()
        if family == "ordinal":
            return np.digitize(
                eta + self.pick(0, 1, 1, 1) * rng.logistic(size=n), self.pick([0], [-1, 0, 2])
            ), 1
        if family in BINARY:
            return self.pick(1.0 * (eta > 0), expit(eta), *[1.0 * (rng.random(n) < expit(eta))] * 4), 1
        mean = np.exp(eta.clip(-5, 5)) * self.pick(1, rng.gamma(2, 0.5, n))
        if family in COUNTS:
            return rng.poisson(mean * self.pick(0.2, 2, 2, 2, 1e5, 1e7, 1e10)), 1
        unit = self.pick(1, 1, 1, 1e-8, 1e8)
        if family in ("gamma", "tweedie"):
            return unit * rng.gamma(2 if family == "gamma" else rng.poisson(1.5, n), mean), 1
        if family == "cox":
            times = rng.exponential(np.exp(-eta))
            events = rng.random(n) < self.pick(0.2, 0.7, 1)
            times = self.pick(times, np.ceil(2 * times))
            if self.chance(0.6):
                return np.column_stack([unit * times, events]), 1
            starts = self.pick(0 * times, times * rng.random(n), times - rng.integers(1, 4, n))
            return np.column_stack([unit * starts, unit * times, events]), 1
        y = signal + self.pick(0, 1e-6, 0.3, 0.3, 1, 1) * rng.standard_t(self.pick(1, 30), (n, 3))
        y = unit * (self.pick(y, y, y, y.round()) + self.pick(0, 0, 3, 1e5))
        return y[:, 0] if width == 1 else y[:, :width], unit

    def model(self):
        pick = self.pick
        family = pick(
            *["gaussian"] * 5, *LIKELIHOODS, "binomial", "cox", "sqrt", "sqrt", "lq", *LINEAR, *"hh"
        )
        family = pick(*SHAPES) if family == "h" else family
        methods = ["lasso", "lasso", "adaptive", *CONCAVE] + ["enet", "ridge"] * (family not in LINEAR)
        methods += ["subset"] * 2 * (family not in [*LINEAR, "multinomial", "sqrt", "lq"])
        method = pick(*methods, *["dantzig", "calibrated_dantzig"] * (family == "gaussian"))
        solvers = {
            "gaussian": ["picasso", "ilamm"] + ["psna"] * (method in ("lasso", "enet", "adaptive")),
            **dict.fromkeys(BINARY, ("picasso",)),
            "sqrt": ["pis2ta"],
            **dict.fromkeys(SHAPES, ("picasso", "ilamm")),
        }.get(family, [])
        solvers = ["scope"] if method == "subset" else [] if "dantzig" in method else solvers
        # A case that will never converge should say so soon.
        options = {"family": family, "method": method, "max_iter": 2000}
        if solvers and self.chance(0.3):
            options |= {"solver": pick(*solvers), "max_iter": 200}
        if method in CONCAVE and self.chance(0.3):
            options |= pick(
                {"gamma": pick(2.1, 30)}, {"curvature": 1}, {"alpha": 1 if family in LINEAR else 0.7}
            )
        if family in ("lq", "quantile"):
            options |= {"q": pick(1.2, 1.5, 1.9)} if family == "lq" else {"quantile": pick(0.01, 0.3, 0.9)}
        own = {
            **dict.fromkeys(BINARY, ("link", "probit", "cloglog")),
            "negative_binomial": ("theta", 0.1, 2, 1e4),
            "tweedie": ("power", 1.01, 1.3, 1.9),
            "cox": ("ties", "breslow"),
        }.get(family)
        if own and self.chance(0.5):
            options[own[0]] = pick(*own[1:])
        return options

    def regression(self):
        """X, y and the options."""
        rng, pick, chance, options = self.rng, self.pick, self.chance, self.model()
        family, method = options["family"], options["method"]
        n, p = (pick(*sizes) for sizes in pick(*[SMALL] * 10, WIDE, LONG))
        smooth = "solver" not in options and family not in LINEAR and "dantzig" not in method
        several = smooth and family in ("gaussian", "sqrt") and method != "subset" and chance(0.2)
        X = self.columns(n, p)
        y, unit = self.response(X, family, pick(2, 3) if several else 1)
        if chance(0.25):
            options["weights"] = pick(rng.integers(0, 4, n), rng.random(n), 10 ** rng.uniform(-4, 4, n))
        if family != "multinomial" and chance(0.15):
            options["offset"] = unit * pick(rng.standard_normal(n), rng.integers(0, 3, n))
        labels = np.arange(p)
        if smooth and chance(0.2):
            labels = options["groups"] = rng.integers(0, 1 + p // pick(2, 5), p)
        elif smooth and not several and family != "multinomial" and method != "subset" and chance(0.2):
            options["lower"] = pick(0, rng.choice([0, -0.1 * unit, -np.inf], p))
            options["upper"] = pick(np.inf, rng.choice([0, 0.1 * unit, np.inf], p))
        if chance(0.25):
            factor = (
                np.ones(p + 1) if method == "subset" else 10 ** (rng.uniform(-1, 1, p + 1) * pick(0.3, 3))
            )
            factor[rng.integers(0, labels.max() + 1, 3)] = pick([0, 1, 1], [0, 0, np.inf], [np.inf, 1, 1])
            options["penalty_factor"] = factor[labels]
        if family in SHAPES and chance(0.5):
            options["tau"] = unit * pick(0.01, 1, 100)
        if chance(0.2):
            options["standardize"] = False
        if family not in ("cox", "ordinal") and chance(0.2):
            options["intercept"] = False
        if chance(0.15):
            options["tol"] = pick(1e-3, 1e-8)
        if (several or family == "multinomial") and chance(0.3):
            options["shared_support"] = False
        if family in ("gaussian", "sqrt") and method in ("enet", "ridge") and chance(0.3):
            options["standardize_response"] = True
        if chance(0.05):
            options |= {"cluster": rng.integers(0, 1 + n // 2, n), "seed": 1}
        return self.stored(self.in_odd_units(X)), y, options

    def grid(self, method, start, most):
        """And how to choose from it. `start` is the first lambda or size, and `most` bounds the rank."""
        pick = self.pick
        if method == "subset":
            grid = pick({}, {"size": int(start) + self.rng.integers(0, most + 1, 2)})
        else:
            shares = pick([0.3], [1e-3], [0], [2, 1, 0.5, 0.1, 0.01], [0.2, 1e-5, 0])
            spaced = {"nlambda": pick(4, 8, 8, 30)}
            limited = spaced if method == "ridge" else spaced | {"max_size": 5}
            grid = pick({"lam": start * np.array(shares)}, spaced, limited)
        if self.chance(0.15):
            grid |= pick(
                {}, {}, {}, {"measure": "mae"}, {"relax": True} if method in ("lasso", "mcp") else {}
            )
            return grid | {"select": pick("cv", "cv_1se"), "folds": pick(2, 3)}
        by_criterion = method != "ridge" and self.chance(0.2)
        return grid | {"select": pick("aic", "bic", "ebic", "hbic", "mbic") if by_criterion else None}

    def is_graph(self):
        return self.chance(0.1)

    def graph(self):
        """The data and the options."""
        pick, chance = self.pick, self.chance
        method = pick("tiger", "neighborhood", "clime", "calibrated_clime", "glasso", "ising")
        X, options = self.columns(pick(3, 5, 12, 40, 40, 90), pick(2, 3, 6, 6, 14)), {"method": method}
        options |= pick(
            {},
            {"select": "ebic"},
            {"select": "cv", "folds": 2},
            {"select": "stars", "resamples": 2},
            {"select": None},
        )
        if method == "ising":
            options |= {"fields": chance(0.7), "solver": pick("auto", "scope")}
            return X[:, :6] > np.median(X[:, :6], axis=0), options
        options |= pick({"nlambda": 5}, {"nlambda": 4, "lambda_min_ratio": 1e-3}, {"lam": [2, 0.3, 0.01, 0]})
        if method != "glasso":
            options["rule"] = pick("and", "or")
        if "clime" in method and chance(0.4):
            options["ridge"] = pick(0, 1e-6, 10)
        if method == "tiger" and chance(0.2):
            options["solver"] = "pis2ta"
        return self.stored(self.in_odd_units(X)), options

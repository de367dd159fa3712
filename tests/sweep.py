"""A seeded sweep over models and options on awkward data.

    python tests/sweep.py [--cases N] [--seed S]    counts the outcomes, and prints each failure
    python tests/sweep.py --replay CASE [--seed S]  shows one case, and lets its failure raise

A case may end in a certificate that NumPy confirms, in a ConvergenceWarning that `converged` agrees with,
or in an error that the package words itself. Anything else is a failure. Every point of a smooth path is
confirmed, and two of a linear programme's.
"""

import argparse
import dis
import faulthandler
import signal
import sys
import traceback
import warnings
from collections import Counter
from pathlib import Path
from unittest import mock

import numpy as np
import scipy.sparse as sp
import sweep_checks as checks
from sweep_cases import LINEAR, Draw
from sweep_tables import TableJudge, table_call, use

import sparsestat as ss
from sparsestat._graphs.graph_path import GraphPath

_PATIENCE = 120  # seconds of processor time for one case
_TABLES = 5  # one case in so many is a formula on a table


def outcome(seed, case, show=lambda *call: None):
    """Its name. A failure raises."""
    draw = Draw([seed, case])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.filterwarnings("always", category=UserWarning, module="sweep|__main__")
        try:
            kind = _table if case % _TABLES == _TABLES - 1 else _graph if draw.is_graph() else _regression
            path, tol, confirm = kind(draw, show, caught)
        except (ValueError, TypeError) as error:
            if not _is_worded_by_the_package(error):
                raise
            show(error)
            return "refused"
    show(path, *(str(one.message) for one in caught))
    missed = [str(one.message) for one in caught if one.category is ss.ConvergenceWarning]
    assert np.isfinite(path.filter(["objective", "deviance_ratio"])).all(axis=None), "the path is not finite"
    assert path["converged"].equals(path["kkt"] <= tol), "converged is not kkt <= tol"
    assert len(missed) == 1 or (not missed and path["converged"].all()), f"{len(missed)} warnings"
    if missed and path["converged"].all():
        assert "fold" in missed[0] or "not chosen" in missed[0], "the warning does not say what missed"
    certified, within_tol = np.flatnonzero(path["converged"]), True
    for k in certified:
        violation, allowance = confirm(k)
        assert violation <= tol + allowance, (
            f"point {k} claims {path['kkt'].iloc[k]:.2g}, but has {violation:.2g} +- {allowance:.2g}"
        )
        within_tol &= violation <= tol
    return "warned" if missed else "certified" if within_tol else "certified within rounding"


def _is_worded_by_the_package(error):
    """Whether it comes from a raise statement in the package's Python, and not from a library or kernel."""
    last = error.__traceback__
    while last.tb_next:
        last = last.tb_next
    code = last.tb_frame.f_code
    is_ours = Path(code.co_filename).is_relative_to(Path(ss.__file__).parent)
    return is_ours and dis.opname[code.co_code[last.tb_lasti]] == "RAISE_VARARGS"


def _largest_lambda(X, y, options):
    with warnings.catch_warnings(action="ignore"):
        return ss.fit(X, y, **options, select=None, n_jobs=1, nlambda=1).path["lam"].iloc[0]


def _regression(draw, show, caught):
    X, y, options = draw.regression()
    is_subset, options_of_top = options["method"] == "subset", options
    show(X, y, options)
    # The start of the path gives the scale for a user's grid, and for the certificate's least divisor.
    first = ss.fit(X, y, **options, select=None, n_jobs=1, **({} if is_subset else {"nlambda": 1}))
    caught.clear()
    knob = "size" if is_subset else "lam"
    top = start = first.path[knob].iloc[0]
    if first.alpha == 0:  # ridge has no largest useful lambda, and takes the lasso's
        options_of_top = options | {"method": "lasso", "alpha": 1, "gamma": None, "curvature": None}
        top = _largest_lambda(X, y, options_of_top)
    grid = draw.grid(options["method"], top, min(X.shape))
    show(grid)
    fit = ss.fit(X, y, **options, **grid, n_jobs=1)
    path, judge = fit.path, checks.Judge(X.toarray() if sp.issparse(X) else X, y, options)
    judge.theta = fit.theta
    if (result := fit._result).model.standardize_response:  # as it is with a ridge that the fit has added
        judge.ridge_scale = 1 / (result.model.family.response_scale(result.null_loss, result.path.width) or 1)
    if fit.tuning is not None and "nlambda" in grid and first.alpha > 0:  # another tau has another start
        top = path["lam"].iloc[0]
    elif (fit.tau, fit.theta) != (first.tau, first.theta) and not is_subset:
        top = _largest_lambda(X, y, options_of_top | {"tau": fit.tau, "theta": fit.theta})
    last = {knob: path[knob].iloc[-1]}
    eta = fit.predict(X, **last, type="link", offset=options.get("offset"))
    assert np.isfinite(eta).all(), "a prediction is not finite"
    if draw.chance(0.1):
        assert str(fit.summary(**last))

    def confirm(k):
        value = path[knob].iloc[k]
        coefs, point = judge.rows(fit.coef(**{knob: value})), result.penalised.at(k)
        if grid.get("relax"):  # the certificate is of the penalised fit, and not of the blend that is shown
            coefs = point.coefs.toarray()
        judge.thresholds = None if point.thresholds is None else point.thresholds[0]
        if is_subset:
            return judge.subset(fit, coefs, judge.rows(first.coef(size=start)))
        if options["family"] in LINEAR or "dantzig" in options["method"]:
            if k not in (len(path) // 2, len(path) - 1):
                return 0, 0  # HiGHS is too slow for every point
            return (
                judge.quantile(fit, value, coefs)
                if judge.family in LINEAR
                else judge.dantzig(value, coefs, top)
            )
        return judge.stationarity(fit, value, coefs, top)

    return path, options.get("tol", 1e-6), confirm


def _table(draw, show, caught):
    formula, data, y, options = table_call(draw)
    show(formula, data, options)
    fit = ss.fit(formula, data, **options, n_jobs=1)
    of_the_fit = len(caught)
    use(fit, data, draw)
    del caught[of_the_fit:]
    return fit.path, 1e-6, TableJudge(fit, formula, data, y, options).violation


def _graph(draw, show, caught):
    data, options = draw.graph()
    show(data, options)
    with mock.patch.object(GraphPath, "symmetrized", autospec=True, side_effect=GraphPath.symmetrized) as spy:
        g = ss.graph(data, **options, n_jobs=1)
    X, method, path = (
        np.asarray(data.toarray() if sp.issparse(data) else data, float),
        options["method"],
        g.path,
    )
    knob = "size" if method == "ising" else "lam"
    assert str(g.summary(**{knob: path[knob].iloc[-1]}))

    def confirm(k):
        value = path[knob].iloc[k]
        if method == "ising":
            points = [(g.fields(size=s).to_numpy(), g.couplings(size=s).to_numpy()) for s in (value, 0)]
            return checks.ising(2 * X - 1, points, options["fields"])
        R, W = np.corrcoef(X.T), g.precision(value).to_numpy() * np.outer(X.std(axis=0), X.std(axis=0))
        assert np.isfinite(W).all(), "the precision is not finite"
        if method == "glasso":
            return checks.glasso(R, W, value)
        # The certificate is of the nodes' own estimates, which the public matrix has merged.
        paths = (call.args[0] for call in spy.call_args_list)
        W = next(one for one in paths if np.array_equal(one.grid, path["lam"])).matrices[k].toarray()
        if "clime" not in method:
            return checks.nodewise(R, W, value, method == "tiger")
        ridged = R + options.get("ridge", len(X) ** -0.5) * np.eye(len(R))
        return checks.clime(ridged, W, value, method != "clime", k % len(R))

    return path, 1e-6, confirm


def _give_up(*_):
    raise TimeoutError(f"no answer in {_PATIENCE} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cases", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=0, help="the case to start from")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--replay", type=int, metavar="CASE")
    arguments, counts = parser.parse_args(), Counter()
    faulthandler.enable()
    if arguments.replay is not None:
        np.set_printoptions(threshold=40)
        print(outcome(arguments.seed, arguments.replay, lambda *parts: print(*parts, sep="\n")))
        return 0
    signal.signal(signal.SIGVTALRM, _give_up)
    for case in range(arguments.first, arguments.cases):
        print(f"case {case}", end="\r", file=sys.stderr)  # so that a crash leaves its number behind
        signal.setitimer(signal.ITIMER_VIRTUAL, _PATIENCE)
        try:
            counts[outcome(arguments.seed, case)] += 1
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            print(f"case {case}: {error!r:.200} at {Path(place.filename).name}:{place.lineno}", flush=True)
            counts["failed"] += 1
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    print(*(f"{count:>8,} {name}" for name, count in counts.most_common()), sep="\n")
    return int(counts["failed"] > 0)


if __name__ == "__main__":
    sys.exit(main())

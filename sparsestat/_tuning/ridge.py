"""Adds ridge to a method that hardly shrinks large coefficients, where it does badly without.

Among many correlated columns such a method keeps one of each kind, unshrunk, and predicts badly. The methods'
alphas and margins were set on benchmarks/wide_defaults.py.
"""

from collections.abc import Callable

from .candidate import Candidate

# The alpha that keeps a path finite under separation. Nearer to 1, the fits of benchmarks/real_tables.py
# predict worse; further from it, they are shrunk more than they need be.
WEAK_RIDGE = 0.9


def with_any_ridge(
    pure: Candidate, fitted: Callable[[float], Candidate], is_wide: bool
) -> tuple[Candidate, list[Candidate]]:
    """The one to keep, and the others that were compared with it. `fitted` gives it with another alpha.

    With more columns than rows, cross-validation takes each smaller alpha in turn, for as long as that is
    better by the method's margin. On data of any shape, a path that separation has cut short gets a weak
    ridge.
    """
    kept, compared = pure, []
    for alpha in pure.model.method.ridge_alphas if is_wide and pure.validation is not None else ():
        compared.append(fitted(alpha))
        old, new = kept.least_error, compared[-1].least_error
        if not new.mean + pure.model.method.ridge_margin(old.size) * new.se < old.mean:
            break
        kept = compared[-1]
    if kept.is_cut_by_separation:
        kept = fitted(WEAK_RIDGE)
        compared = [kept, *compared] if compared else []
    return kept, compared

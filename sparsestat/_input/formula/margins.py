"""Decides where a factor needs all its levels, and where its contrasts suffice.

A factor's indicators span its contrasts and the constant. So a term spans one product of contrasts for each
subset of its factors, and adds to the model those that no earlier term has spanned. They are then merged
again where they can be. This is the rule of patsy and formulaic, and it gives the span that R gives.
"""

from collections.abc import Collection, Iterable
from itertools import product
from typing import TypeAlias

from .parser import Factor, Term

MOST_FACTORS = 10  # in one term; the work doubles with each

# Some of a term's factors, in its order, each with whether it is reduced to its contrasts.
Part: TypeAlias = tuple[tuple[Factor, bool], ...]


def parts_of(terms: Iterable[Term], spanning: Collection[Factor], intercept: bool) -> dict[Term, list[Part]]:
    """`spanning` has the factors whose columns sum to one."""
    spanned: set[frozenset[tuple[Factor, bool]]] = {frozenset()} if intercept else set()
    parts = {}
    for term in terms:
        if sum(factor in spanning for factor in term) > MOST_FACTORS:
            raise ValueError(
                f"The term {':'.join(map(str, term))!r:.200} crosses more than {MOST_FACTORS} factors. For a "
                "level for each combination that occurs, write interaction(a, b, ...)."
            )
        choices = [[((f, True),), ()] if f in spanning else [((f, False),)] for f in term]
        subsets = [sum(choice, ()) for choice in product(*choices)]
        parts[term] = _merged([part for part in subsets if frozenset(part) not in spanned])
        spanned.update(map(frozenset, subsets))
    return parts


def _merged(parts: list[Part]) -> list[Part]:
    """A part, and the same times a factor's contrasts, are together that part times all its indicators."""
    kept: dict[Part, int] = {}
    for part in sorted(parts, key=len):
        smaller = {part[:i] + part[i + 1 :]: i for i, (_, is_reduced) in enumerate(part) if is_reduced}
        partner = min(smaller.keys() & kept.keys(), key=kept.__getitem__, default=None)
        if partner is None:
            kept[part] = len(kept)
        else:
            i = smaller[partner]
            joined = (*part[:i], (part[i][0], False), *part[i + 1 :])
            others = [other for other in kept if other != partner]
            kept = {other: place for place, other in enumerate(_merged([*others, joined]))}
    return list(kept)

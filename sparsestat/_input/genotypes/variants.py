"""Names a model's variants, and finds them in another file."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._base.messages import counted, listing, warn
from ..._base.types import Floats, Indices, Mask
from ..labels import as_text

_UNKNOWN = ("0", ".")  # stands for an id that was never given, or for an allele that no sample has


class Matches(NamedTuple):
    positions: Indices  # in the other file; 0 for a variant that was not looked for
    is_flipped: Mask


@dataclass(frozen=True)
class Variants:
    """One without an id goes by its chromosome and position. `means` stand in for missing calls."""

    ids: list[str]
    allele1: list[str]
    allele2: list[str]
    means: Floats

    @classmethod
    def of(cls, table: pd.DataFrame, means: Floats) -> "Variants":
        ids, unnamed = table["id"].tolist(), table[table["id"].isin(_UNKNOWN)]
        for j, chromosome, position in zip(
            unnamed.index, unnamed["chromosome"], unnamed["position"], strict=True
        ):
            ids[j] = f"{chromosome}:{as_text(position)}"
        return cls(ids, table["allele1"].tolist(), table["allele2"].tolist(), means)

    @cached_property
    def names(self) -> list[str]:
        """The ids. One that is repeated or is 'Intercept' gains its alleles, and if need be a number."""
        counts, seen, names = Counter(["Intercept", *self.ids]), Counter[str](), list(self.ids)
        for j in range(len(names) if len(counts) <= len(names) else 0):
            if counts[names[j]] > 1:
                name = f"{names[j]}:{self.allele1[j]}:{self.allele2[j]}"
                seen[name] += 1
                names[j] = name if seen[name] == 1 else f"{name}#{seen[name]}"
        return names

    def _alleles(self, j: int) -> tuple[str, str]:
        return self.allele1[j].upper(), self.allele2[j].upper()

    def find_in(self, other: "Variants", wanted: Indices) -> Matches:
        """Only the `wanted` ones have to be there."""
        if (self.ids, self.allele1, self.allele2) == (other.ids, other.allele1, other.allele2):
            return Matches(np.arange(len(self.ids)), np.zeros(len(self.ids), dtype=bool))
        matches = Matches(np.zeros(len(self.ids), dtype=np.intp), np.zeros(len(self.ids), dtype=bool))
        candidates, needed = defaultdict(list), {self.ids[j] for j in wanted}
        for k, name in enumerate(other.ids):
            if name in needed:
                candidates[name].append(k)
        if absent := [self.names[j] for j in wanted if self.ids[j] not in candidates]:
            raise ValueError(
                f"new lacks {counted(len(absent), 'variant')} that the model uses: {listing(absent)}. Impute "
                "them, or fit the model to the variants that both files have."
            )
        for j in wanted:
            matches.positions[j], matches.is_flipped[j] = self._choose(j, other, candidates[self.ids[j]])
        self._warn_of_flips(np.flatnonzero(matches.is_flipped))
        return matches

    def _choose(self, j: int, other: "Variants", candidates: list[int]) -> tuple[int, bool]:
        """The one with the same alleles, and whether they are swapped."""
        own = self._alleles(j)
        fitting = [(k, False) for k in candidates if _agree(own, other._alleles(k))]
        fitting = fitting or [(k, True) for k in candidates if _agree(own[::-1], other._alleles(k))]
        if len(fitting) == 1:
            return fitting[0]
        if fitting:
            raise ValueError(
                f"new has {len(fitting)} variants with the id {self.ids[j]!r} and the same alleles; keep one."
            )
        theirs = " and ".join("/".join(other._alleles(k)) for k in candidates)
        raise ValueError(
            f"The variant {self.ids[j]!r} has the alleles {theirs} in new, but had {'/'.join(own)} in "
            "training. If it was read from the other strand, correct it with plink --flip."
        )

    def _warn_of_flips(self, flipped: Indices) -> None:
        if len(flipped) == 0:
            return
        doubtful = [self.names[j] for j in flipped if set(self._alleles(j)) in ({"A", "T"}, {"C", "G"})]
        strand = f" For {listing(doubtful, 3)}, the other strand would look the same; check that."
        advice = strand if doubtful else ""
        warn(
            f"new has the alleles of {counted(len(flipped), 'variant')} the other way round, so the training "
            f"file's allele 1 was counted: {listing(self.names[j] for j in flipped)}.{advice}"
        )


def _agree(first: tuple[str, str], second: tuple[str, str]) -> bool:
    """An allele that is unknown on one side may be any but the other allele."""
    if first == second:
        return True
    known = [(a, b) for a, b in zip(first, second, strict=True) if a not in _UNKNOWN and b not in _UNKNOWN]
    is_blank = all(allele in _UNKNOWN for allele in second)  # so that every call is missing
    return is_blank or (len(known) == 1 and known[0][0] == known[0][1])

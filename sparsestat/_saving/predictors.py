"""The format of what turns new data into the model's columns."""

from typing import Any

import numpy as np

from .._base.types import Floats, Indices
from .._input.encoder import Encoder
from .._input.formula.encoder import FormulaEncoder
from .._input.genotypes.encoder import GenotypeEncoder
from .._input.genotypes.variants import Variants
from .._input.matrices import ArrayEncoder
from .._input.pairs import PairEncoder
from .formulas import IMPUTATION
from .schema import FLOATS, TEXT, Field, Kind, array, count, list_of, require, section


def predictors_format(formula: Kind) -> Kind:
    """A count of columns that are taken by position, a formula's terms, or variants with any covariates."""
    texts = list_of(TEXT)
    variants = section(_variants, ids=texts, allele1=texts, allele2=texts, means=FLOATS)
    genotypes = section(GenotypeEncoder, variants=variants, covariates=Field(formula, default=None))
    filled_array = section(
        lambda imputation: ArrayEncoder(len(imputation.medians), imputation), imputation=IMPUTATION
    )

    def write(encoder: Encoder) -> Any:
        if isinstance(encoder, PairEncoder):
            return paired.write(encoder)
        if isinstance(encoder, ArrayEncoder):
            return encoder.p if encoder.imputation is None else filled_array.write(encoder)
        return (formula if isinstance(encoder, FormulaEncoder) else genotypes).write(encoder)

    def read(stored: Any, place: str) -> Any:
        if not isinstance(stored, dict):
            return ArrayEncoder(count(1).read(stored, place))
        if "pairs" in stored:
            return paired.read(stored, place)
        kind = genotypes if "variants" in stored else filled_array if "imputation" in stored else formula
        return kind.read(stored, place)

    paired = section(
        _paired,
        base=Kind(write, read),
        pairs=array(np.int64, (2,)),
        means=FLOATS,
        candidates=Field(count(1), "n_candidates"),
    )
    return Kind(write, read)


def _paired(base: Encoder, pairs: Indices, means: Floats, n_candidates: int) -> PairEncoder:
    are_columns = pairs.shape[1] == 2 and ((pairs >= 0) & (pairs < width_of(base))).all()
    require(are_columns and len(means) == width_of(base) and base is base.base, "a product lacks its columns")
    return PairEncoder(base, pairs, means, n_candidates)


def _variants(**fields: Any) -> Variants:
    require(len(set(map(len, fields.values()))) == 1, "its lists of variants differ in length")
    require(
        ((fields["means"] >= 0) & (fields["means"] <= 2)).all(), "a variant's mean is not between 0 and 2"
    )
    return Variants(**fields)


def width_of(encoder: Encoder) -> int:
    """An array's names are made on demand, so a count that came from a file must not be asked for them."""
    base = encoder.base
    return (base.indicators.stop if isinstance(base, ArrayEncoder) else len(base.names)) + len(encoder.pairs)

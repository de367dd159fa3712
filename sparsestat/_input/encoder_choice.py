"""Makes the encoder that suits the user's data."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from .encoder import Encoder
from .formula.encoder import FormulaEncoder
from .formula.expression import Compiler, Scope
from .formula.learned import Learned
from .formula.parser import Formula, parse
from .formula.traps import check_columns
from .frames import as_frame, is_table
from .genotypes.encoder import GenotypeEncoder
from .genotypes.matrix import Genotypes
from .genotypes.variants import Variants
from .inputs import Inputs
from .matrices import ArrayEncoder


def make_encoder(inputs: Inputs, intercept: bool, caller: Mapping[str, Any]) -> Encoder:
    imputes = inputs.missing == "impute"
    if inputs.formula is None and isinstance(inputs.data, Genotypes):
        return _genotype_encoder(inputs.data, intercept, imputes)
    if inputs.formula is None and not is_table(inputs.data):
        return ArrayEncoder(imputes=imputes)
    frame = as_frame(inputs.first_table, "X" if inputs.formula is None else "data")
    named = {value for value in (inputs.weights, inputs.offset, inputs.cluster) if isinstance(value, str)}
    if inputs.formula is None:
        return _frame_encoder(frame, named, intercept, imputes)
    compiler = Compiler(frame, caller)
    formula, written = parse(inputs.formula, compiler, named)
    _require_survival_family(formula, inputs.response_kind == "survival")
    check_columns(formula, frame, written, inputs.response_kind in ("binary", "classes", "ordered"))
    formula = replace(formula, intercept=(intercept and formula.intercept) or bool(formula.absorbed))
    return FormulaEncoder(Learned.from_types(formula, compiler.scope, frame), imputes)


def _frame_encoder(
    frame: pd.DataFrame, left_out: Collection[str], intercept: bool, imputes: bool
) -> FormulaEncoder:
    terms: Any = [(name,) for name in frame.columns.tolist() if name not in left_out]
    formula = Formula(None, terms, intercept, [])
    check_columns(formula, frame, ())
    return FormulaEncoder(Learned.from_types(formula, Scope(), frame), imputes)


def _genotype_encoder(genotypes: Genotypes, intercept: bool, imputes: bool) -> GenotypeEncoder:
    frame = genotypes._covariates
    covariates = (
        None if frame is None or frame.shape[1] == 0 else _frame_encoder(frame, (), intercept, imputes)
    )
    return GenotypeEncoder(Variants.of(genotypes.variants, genotypes._means()), covariates)


def _require_survival_family(formula: Formula, is_cox: bool) -> None:
    if not is_cox and (formula.strata or str(formula.response).startswith("Surv(")):
        raise ValueError("Surv() and strata() are for survival times; pass family='cox'.")

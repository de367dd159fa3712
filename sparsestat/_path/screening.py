"""Decides whether a path is solved on working sets, and sets up the core's screen and check for it."""

from typing import NamedTuple

import numpy as np

from .._base.job import checkpoint
from .._core.base.interrupt import Interrupt
from .._core.path.check import Check
from .._core.path.working_set import Layout
from .._core.penalties.separable import PiecewisePenalty
from .._model.datafit import Datafit
from .._model.model import Model
from .._model.structure import PenaltyStructure
from .datafit import LossOnDesign
from .null_model import NullModel

ALL_COLUMNS = 512  # with no more than this, screening costs more than it saves
_ALL_ENTRIES = 1 << 23  # unless they would make a copy larger than this
_HUGE = 100_000_000  # entries, past which not even a paper's algorithm gets a copy of them all
_FEWEST_SCREENED = 128  # columns, however many outputs each has


class ScreeningPolicy(NamedTuple):
    """How far a kind of path can be foreseen."""

    min_batch: int  # lambdas in a batch after a miss
    max_batch: int
    extrapolation: float  # the longest, in multiples of the stretch that it comes from
    margin: float  # a column joins when its predicted gradient passes this share of its threshold
    max_growth: int  # the most columns that join, for each that is held
    # The error that the check aims at, as a share of a threshold. A smaller one needs more products with X,
    # and a larger one leaves more columns to be worked out in full.
    allowance: float = 0.15


# A miss wastes the rest of a batch, and a needless column slows every point of it. These were set on the wide
# workloads of benchmarks/speed.py. Under a concave penalty they also decide which local optimum is found.
_CONVEX = ScreeningPolicy(min_batch=8, max_batch=16, extrapolation=4, margin=0.97, max_growth=2)
_FEW_PASSES = ScreeningPolicy(min_batch=16, max_batch=32, extrapolation=1, margin=0.88, max_growth=2)
_LINEAR_PROGRAM = ScreeningPolicy(
    min_batch=8, max_batch=16, extrapolation=4, margin=0.88, max_growth=2, allowance=0
)
# A concave penalty's path jumps, so its gradients have no trend, and a wider net has to catch them.
_CONCAVE = ScreeningPolicy(min_batch=6, max_batch=16, extrapolation=0, margin=0.76, max_growth=8)


def policy(model: Model, datafit: Datafit) -> ScreeningPolicy:
    if model.is_linear_program:
        return _LINEAR_PROGRAM
    if not model.penalty.is_convex:
        return _CONCAVE
    assert isinstance(datafit, LossOnDesign)
    return _CONVEX if datafit.design.has_cheap_passes else _FEW_PASSES


def may_screen(model: Model, datafit: Datafit, columns: int) -> bool:
    is_huge = columns * datafit.column_entries > _HUGE
    return not model.penalty.is_ridge and model.solver.is_screened(model.penalty, is_huge)


def is_screened(model: Model, datafit: Datafit, columns: int) -> bool:
    """Whether it pays to leave some of the columns out. Cross-products have every gradient at hand."""
    if not (isinstance(datafit, LossOnDesign) and may_screen(model, datafit, columns)):
        return False
    # Otherwise the screen may decide which solution is found, and has to stay as it is.
    if model.penalty.is_convex and model.solver.is_free and not model.is_linear_program:
        if columns * datafit.column_entries <= datafit.loss_cost:  # as with a few large factors
            return False
        if columns > _FEWEST_SCREENED and columns * datafit.structure.width > ALL_COLUMNS:
            return True
    return columns > ALL_COLUMNS or datafit.n * columns > _ALL_ENTRIES


def make_check(
    datafit: Datafit, model: Model, null: NullModel, structure: PenaltyStructure, layout: Layout
) -> Check:
    """The `structure` and its `layout` say how each point's scores are compared with the thresholds."""
    assert isinstance(datafit, LossOnDesign)
    passes, rows, gain, slack, is_centred = datafit.design.estimates(datafit.norm_weights)
    gain *= null.inverse_thresholds
    lengths = gain
    if structure.is_grouped:
        gain /= structure.safe_radius
        lengths = np.sqrt(np.bincount(structure.labels, gain**2))[structure.labels]
    penalty = structure.penalty(PiecewisePenalty, [(0, 1, 0)], model.penalty.alpha, null.factor, slice(1))
    source, weights, interrupt = datafit.design.source, datafit.norm_weights, Interrupt(checkpoint)
    return Check(
        passes,
        layout,
        source,
        penalty,
        rows,
        weights,
        gain,
        lengths,
        slack,
        is_centred,
        model.tol,
        policy(model, datafit).allowance,
        interrupt,
    )

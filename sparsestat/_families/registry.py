"""The table of all families. A family needs no mention anywhere else."""

from .._core.losses.robust import SHAPES
from .base import Family
from .binomial import BINOMIAL, Binomial
from .counts import NegativeBinomial, Poisson
from .cox import Cox
from .gaussian import GAUSSIAN
from .huber import HuberType
from .lq import Lq, SquareRoot
from .multinomial import Multinomial
from .ordinal import Ordinal
from .parts import Parameter, Variant
from .quantile import LeastAbsoluteDeviations, Quantile
from .tweedie import Gamma, Tweedie

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        GAUSSIAN,
        BINOMIAL,
        Poisson("poisson"),
        Multinomial("multinomial"),
        Cox("cox"),
        Gamma("gamma"),
        Tweedie("tweedie"),
        NegativeBinomial("negative_binomial"),
        Poisson("quasipoisson"),
        Binomial("quasibinomial"),
        Ordinal("ordinal"),
        SquareRoot("sqrt"),
        Lq("lq"),
        LeastAbsoluteDeviations("lad"),
        Quantile("quantile"),
        *map(HuberType, SHAPES),
    )
}


def family_options() -> dict[str, Parameter | Variant]:
    """By name. Families may share one."""
    options = (option for family in FAMILIES.values() for option in (family.parameter, family.variant))
    return {option.name: option for option in options if option is not None}

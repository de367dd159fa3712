"""The table of all families. A family needs no mention anywhere else."""

from .._core.losses.robust import SHAPES
from .base import Family, Parameter
from .cox import Cox
from .gaussian import GAUSSIAN
from .glm import BINOMIAL, Poisson
from .huber import HuberType
from .lq import Lq, SquareRoot
from .multinomial import Multinomial
from .quantile import LeastAbsoluteDeviations, Quantile

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        GAUSSIAN,
        BINOMIAL,
        Poisson("poisson"),
        Multinomial("multinomial"),
        Cox("cox"),
        SquareRoot("sqrt"),
        Lq("lq"),
        LeastAbsoluteDeviations("lad"),
        Quantile("quantile"),
        *map(HuberType, SHAPES),
    )
}


def family_parameters() -> dict[str, Parameter]:
    """By name. Families may share one."""
    return {family.parameter.name: family.parameter for family in FAMILIES.values() if family.parameter}

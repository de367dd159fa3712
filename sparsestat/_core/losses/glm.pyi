from typing_extensions import disjoint_base

from .base import Loss

class Gaussian(Loss): ...

@disjoint_base
class Binomial(Loss): ...

@disjoint_base
class Poisson(Loss): ...


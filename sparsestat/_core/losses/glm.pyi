from typing_extensions import disjoint_base

from .base import Loss

class GaussianLoss(Loss): ...

@disjoint_base
class BinomialLoss(Loss): ...

@disjoint_base
class PoissonLoss(Loss): ...

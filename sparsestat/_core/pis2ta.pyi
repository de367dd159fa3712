from typing import Any, final

from .gradient import ProximalGradient

@final
class Pis2ta(ProximalGradient):
    def __init__(self, *common: Any, mu: float) -> None: ...

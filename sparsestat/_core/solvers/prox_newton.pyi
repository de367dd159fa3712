from typing import final

from .active_set import Auto

@final
class ProximalNewton(Auto): ...

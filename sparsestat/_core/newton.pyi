from typing import final

from .auto import Auto

@final
class ProximalNewton(Auto): ...

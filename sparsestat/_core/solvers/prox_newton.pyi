from typing import final

from .active_set import ActiveSetNewton

@final
class ProximalNewton(ActiveSetNewton): ...

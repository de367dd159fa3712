from typing import final

@final
class Anderson:
    def __init__(self, capacity: int) -> None: ...

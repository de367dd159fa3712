from typing import final

@final
class OutputBlocks:
    def __init__(self) -> None: ...

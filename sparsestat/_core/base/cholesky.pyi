from typing import final

@final
class Cholesky:
    def __init__(self, *args: object, **kwargs: object) -> None: ...

from typing import final

@final
class Point:
    def __init__(self, width: int) -> None: ...

@final
class Limits:
    smallest_loss: float
    zero_loss: float
    lost_below: float
    tol: float
    largest_size: int
    budget: float
    size_cost: float
    point_cost: float

@final
class Batch:
    def __init__(self, width: int) -> None: ...

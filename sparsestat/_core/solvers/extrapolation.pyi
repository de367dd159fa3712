from typing import final

@final
class Extrapolation: ...

from typing import final

@final
class OutputBlocks: ...

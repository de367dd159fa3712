from typing import final

@final
class Anderson: ...

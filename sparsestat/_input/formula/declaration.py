"""What is declared about a function that a formula may call."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

SMOOTH = "r_smooth"  # what the code calls in place of s(), which may also be a name of the user's


@dataclass(frozen=True)
class Function:
    """The evaluator needs `call` and `days`. The rest tells a saved model how to check a call from a file.

    `saved_arguments` lists the parameters that a file may give, in order; those after * only by keyword.
    Without it, a file may not call the function at all.
    """

    call: Any
    _: KW_ONLY
    days: Literal["always", "beside numbers"] | None = None  # when it takes dates and durations as days
    saved_arguments: str | None = None
    learns: tuple[str, ...] = ()  # what it must have remembered of the training data
    is_basis: bool = False  # it makes several columns of one
    is_arithmetic: bool = False  # it gets only numbers, since on text or Python's integers it has no bound
    joins: bool = False  # it puts its arguments together, so that their shapes need not agree
    needs_constants: bool = False  # its arguments set the length of its result
    takes_lists: bool = False  # for levels, breaks or bins, where the others take only a count
    sets_width: bool = False  # its levels or contrasts set the number of columns

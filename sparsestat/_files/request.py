"""What the caller has settled about a file."""

import codecs
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from numbers import Integral


@dataclass(frozen=True)
class ReadRequest:
    """None means that it is to be detected."""

    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: int | None = None
    name: str | None = None
    # What a fitted model knows: the levels of its text columns, and which hold numbers or booleans.
    levels: Mapping[str, Collection[str]] = field(default_factory=dict)
    numeric: Collection[str] = ()
    keeps_empty_rows: bool = False  # a file of only the selected columns may well have a row of gaps

    def __post_init__(self) -> None:
        sep, header = self.sep, self.header
        if sep is not None and not (
            isinstance(sep, str) and len(sep) == 1 and sep.isascii() and sep not in '"\r\n\0'
        ):
            raise ValueError(f"sep must be one ASCII character, such as ';', '\\t' or ' '; got {sep!r}.")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ','; got {self.decimal!r}.")
        if header is not None and not (isinstance(header, Integral) and header >= 0):
            raise ValueError(
                "header must be the number of lines above the column names, or False if there are no names; "
                f"got {header!r}."
            )
        if self.name is not None and not isinstance(self.name, str):
            raise TypeError(f"name must be the name of a sheet or of an R object; got {self.name!r}.")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except (LookupError, TypeError):
                raise ValueError(
                    f"encoding must name a text encoding, such as 'utf-8' or 'cp1250'; got {self.encoding!r}."
                ) from None

    def allow_only(self, options: Collection[str], kind: str) -> None:
        for option in ("sep", "decimal", "encoding", "header", "name"):
            if option not in options and getattr(self, option) is not None:
                raise ValueError(f"{option} does not apply to {kind}; leave it out.")

"""How people write numbers, missing values and booleans."""

import re
from collections.abc import Collection
from functools import cache

MISSING = frozenset(
    {"", "NA", "N/A", "n/a", "N.A.", "n.a.", "<NA>", "NaN", "nan", "NaT", "NULL", "null", "(null)", r"\N"}
    | {"?", ".", "#N/A", "#NV", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NULL!", "#NAME?"}
)
# Among words, the further ones are as likely to be levels.
MISSING_AMONG_NUMBERS = MISSING | {
    *("-", "--", "---", "\N{EN DASH}", "\N{EM DASH}", "..", "...", "na", "N/a", "NAN", "Nan", "-nan"),
    *("Null", "None", "nil", "missing", "Missing", "MISSING"),
}
TRUTHS = {
    word: truth
    for pair in ("false true", "falsch wahr", "faux vrai", "falso verdadero", "onwaar waar")
    for word, truth in zip(pair.split(), (False, True), strict=True)
}
# One of these alone proves nothing: F may be female, and N north.
ANSWERS = ({"no": False, "yes": True}, {"n": False, "y": True}, {"f": False, "t": True})

_GAPS = " '\N{RIGHT SINGLE QUOTATION MARK}\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
_MINUS = "\N{MINUS SIGN}\N{EN DASH}"
_CURRENCIES = "$€£¥₹"
_NARROW = str.maketrans({chr(ord(symbol) + 0xFEE0): symbol for symbol in "0123456789.,+-%"})  # East Asian
_OTHER = {".": ",", ",": "."}


@cache
def _grammar(mark: str) -> re.Pattern[str]:
    group = f"[{_OTHER[mark]}{_GAPS}]"
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+"
    if mark == ".":
        whole += r"|[1-9]\d?(?:,\d\d)+,\d{3}"  # as in India
    size = rf"(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    space, sign = "[ \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}]?", f"[-+{_MINUS}]?"
    amount = rf"{size}(?:{space}[%{_CURRENCIES}])?|[{_CURRENCIES}]{space}{size}"
    return re.compile(
        rf"{sign}(?:{amount}|[iI]nf(?:inity)?)|[{_CURRENCIES}]{space}-{size}|\((?:{amount})\)"
        rf"|(?:{whole})[{mark}]\d+-",  # a ledger's debit; without decimals it may be a grade or an age band
        re.ASCII,
    )


_TO_PYTHON = {
    mark: str.maketrans(
        dict.fromkeys(other + _GAPS + _CURRENCIES + "%)", "") | dict.fromkeys(_MINUS + "(", "-") | {mark: "."}
    )
    for mark, other in _OTHER.items()
}
_PADDED_CODE = re.compile(r"0\d+")


def narrowed(cell: str) -> str:
    return cell if cell.isascii() else cell.translate(_NARROW)


def is_number(cell: str) -> bool:
    cell = narrowed(cell)
    return bool(_grammar(".").fullmatch(cell) or _grammar(",").fullmatch(cell))


def decimal_marks(cells: Collection[str]) -> set[str]:
    """The decimal marks under which every cell is a number, all of them in one currency."""
    marks = {mark for mark in _OTHER if all(map(_grammar(mark).fullmatch, map(narrowed, cells)))}
    joined = "".join(cells) if marks else ""
    return marks if sum(symbol in joined for symbol in _CURRENCIES) < 2 else set()


def as_number(cell: str, mark: str) -> float:
    cell = narrowed(cell)
    text = cell.translate(_TO_PYTHON[mark])
    return (-float(text[:-1]) if text.endswith("-") else float(text)) / (100 if "%" in cell else 1)


def are_codes(cells: Collection[str]) -> bool:
    """Whether they are digits that, like 007, would lose something as numbers."""
    return all(map(str.isdecimal, cells)) and any(map(_PADDED_CODE.fullmatch, cells))

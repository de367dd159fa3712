"""Turns text in any encoding, and with any line ending, into UTF-8 with line feeds."""

import codecs
import re

from .._base.messages import warn

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")


def as_utf8(content: bytes, encoding: str | None) -> bytes:
    encoding = encoding or _marked(content)
    if encoding is None and _CONTROL.search(content, 0, 4096):
        raise ValueError("It is not text, .xlsx, Parquet or R data. Save it as one of those.")
    if not (codecs.lookup(encoding or "utf-8").name == "utf-8" and _is_utf8(content)):
        content = _decoded(content, encoding).encode(errors="replace")
    if marks := re.match(b"(?:%s)+" % codecs.BOM_UTF8, content):
        content = content[marks.end() :]
    if b"\0" in content:
        raise ValueError("It has null characters. If it is text, name its encoding, as in encoding='utf-16'.")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content.removesuffix(b"\x1a")  # the end of a file, in DOS


def _is_utf8(content: bytes) -> bool:
    """In pieces, since the whole as a string could take four times its size."""
    pieces = (content[start : start + 2**18] for start in range(0, len(content), 2**18))
    try:
        return content.isascii() or all(codecs.iterdecode(pieces, "utf-8"))
    except UnicodeDecodeError:
        return False


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each digit and separator.
    even, odd = content[:4096:2], content[1:4096:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 20:
            return encoding
    return None


def _decoded(content: bytes, encoding: str | None) -> str:
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        at = error.start
    line = content.count(b"\n", 0, at) + 1
    remedy = "name its encoding, as in encoding='cp1250' or encoding='cp1251'"
    lenient = content[: 2 * at + 100_000].decode(errors="replace")
    damaged = lenient.count("\ufffd")
    if encoding is None and len(lenient) - len(lenient.encode("ascii", "ignore")) >= 2 * damaged:
        raise ValueError(
            f"Line {line:,} is not valid UTF-8, though the rest seems to be. Correct it, or {remedy}."
        )
    if encoding is None:
        try:
            text = content.decode("cp1252")
        except UnicodeDecodeError:
            pass
        else:
            example = text[max(at - 8, 0) : at + 8]
            warn(
                f"The file is not UTF-8, so it was read as Windows-1252, which gives {example!r} on line "
                f"{line:,}. If that is wrong, {remedy}."
            )
            return text
    raise ValueError(f"Line {line:,} is not valid {encoding or 'UTF-8 or Windows-1252'}; {remedy}.")

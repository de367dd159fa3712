"""Writes to a console that may lack some characters, or to a pipe that may be closed."""

import errno
import os
import re
import sys
from typing import TextIO

from .._report.summary import printable

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")  # all but the tab and the line feed


def show(text: str) -> None:
    """Terminal codes, which can only have come from the data, are shown and not obeyed."""
    _write(sys.stdout, _CONTROLS.sub(lambda code: printable(code[0]), text))


def tell(kind: str, message: str) -> None:
    """One line on standard error."""
    _write(sys.stderr, f"sparsestat: {kind}: {printable(' '.join(message.splitlines()))}\n")


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None or getattr(stream, "closed", False):
        return
    encoding = getattr(stream, "encoding", None) or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        if hasattr(stream, "flush"):
            stream.flush()
    except OSError as error:
        # What is still buffered would fail again at exit.
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        # A reader that has left still wants the files written. Windows reports that as EINVAL.
        if not (isinstance(error, BrokenPipeError) or (os.name == "nt" and error.errno == errno.EINVAL)):
            raise

"""Writes to a console that may lack some characters, or to a pipe that may be closed."""

import os
import sys
from typing import TextIO

from .._report.summary import printable


def show(text: str) -> None:
    _write(sys.stdout, text)


def tell(kind: str, message: str) -> None:
    """One line on standard error."""
    _write(sys.stderr, f"sparsestat: {kind}: {printable(' '.join(message.splitlines()))}\n")


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except OSError as error:
        # What is still buffered would fail again at exit.
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        if not isinstance(error, BrokenPipeError):  # a reader that has left still wants the files written
            raise

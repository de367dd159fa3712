"""Saves a result, and reads one back. The format is imported only when it is used."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from .._files.content import require_file
from .._graphs.result import GraphResult
from .._regression.result import Result


def read(
    path: str | os.PathLike[str], functions: Mapping[str, Callable[..., Any]] | None
) -> Result | GraphResult:
    from . import archive

    functions = {} if functions is None else functions
    if not isinstance(functions, Mapping) or not all(map(callable, functions.values())):
        raise TypeError(f"functions must be a dict of functions by name; got {functions!r:.80}.")
    source = _as_path(path)
    if source.is_dir():
        raise ValueError(f"Cannot load {str(path)!r}, which is a folder; name a saved model in it.")
    require_file(source, str(path))
    with source.open("rb") as file:
        try:
            return _restore(archive.read(file), functions)
        except archive.RefusedError as error:
            raise ValueError(f"Cannot load {str(path)!r}: {error}") from None
        except Exception as error:  # zipfile, zlib, json and NumPy each have their own ways to fail
            raise ValueError(
                f"Cannot load {str(path)!r}, which is damaged: {str(error).rstrip('.'):.300}. "
                "Copy it again, or save the model again."
            ) from error


def save(result: Result | GraphResult, path: str | os.PathLike[str]) -> None:
    from .. import __version__
    from . import archive, fits, formulas, graphs

    target = _as_path(path)
    try:
        if isinstance(result, Result):
            functions = formulas.own_functions(result.data)
            document = {"fit": fits.fit_format(formulas.saved_formula(functions)).write(result)}
        else:
            functions, document = {}, {"graph": graphs.GRAPH_FORMAT.write(result)}
        members = archive.pack({"written_by": __version__, **document})
        _restore(members, functions)  # so that a file that is written can be read
    except ValueError as error:
        raise ValueError(f"Cannot save this model: {str(error).rstrip('.')}.") from None
    archive.write(members, target)


def _restore(
    members: Mapping[str, bytes], functions: Mapping[str, Callable[..., Any]]
) -> Result | GraphResult:
    from . import archive, fits, formulas, graphs
    from .schema import TEXT, Field, require, section

    whole = section(
        lambda written_by, **kinds: [result for result in kinds.values() if result is not None],
        written_by=TEXT,
        fit=Field(fits.fit_format(formulas.saved_formula(functions)), default=None),
        graph=Field(graphs.GRAPH_FORMAT, default=None),
    )
    results: list[Result | GraphResult] = whole.read(archive.unpack(members), "content")
    require(len(results) == 1, "it must hold one fit or one graph")
    return results[0]


def pickled(result: Result | GraphResult) -> dict[str, Any]:
    """What a pickle holds: the saved file's document, which names none of our classes."""
    from . import archive, fits, formulas, graphs

    if isinstance(result, Result):
        content = {"fit": fits.fit_format(formulas.pickled_formula()).write(result)}
    else:
        content = {"graph": graphs.GRAPH_FORMAT.write(result)}
    return {"version": archive.VERSION, **content}


def unpickled(document: Mapping[str, Any]) -> Any:
    """The `Result` or `GraphResult` of which `pickled` made that document."""
    from . import archive, fits, formulas, graphs

    try:
        archive.require_known_version(document["version"])
        if "graph" in document:
            return graphs.GRAPH_FORMAT.read(document["graph"], "graph")
        return fits.fit_format(formulas.pickled_formula()).read(document["fit"], "fit")
    except archive.RefusedError as error:
        raise ValueError(f"Cannot unpickle this model: {error}") from None


def _as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file's name; got {type(path).__name__}.")
    return Path(path).expanduser()

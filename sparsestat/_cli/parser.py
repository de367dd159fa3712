"""Parses the command line, runs a command, and turns errors and warnings into single lines."""

import argparse
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NoReturn

from .. import __version__
from .._base.hints import hint
from . import commands, options
from .console import show, tell
from .options import Option

_FAILED, _MISUSED = 1, 2
_FILE = "a table: text in most spellings, .xlsx, Parquet, .rds or .rda"
_READING = "reading the file (what is not given is detected)"


@dataclass(frozen=True)
class Command:
    run: Callable[[Mapping[str, Any], Sequence[str]], None]  # it is given the warnings as they come
    purpose: str
    arguments: dict[str, str]
    groups: dict[str, Sequence[Option]]
    examples: list[str]

    @property
    def options(self) -> list[Option]:
        return list(chain.from_iterable(self.groups.values()))


_COMMANDS = {
    "fit": Command(
        commands.fit,
        "fit a sparse regression and print its summary",
        {"formula": 'such as "y ~ ." or "y ~ log(x) + g", in quotation marks', "file": _FILE},
        {
            "the model": options.FIT,
            "the summary": options.SUMMARY,
            "outputs": options.FIT_OUTPUTS,
            _READING: options.READ,
        },
        [
            'fit "y ~ ." data.csv --method mcp --save model.zip',
            'fit "ill ~ . - id" data.xlsx --family binomial --exponentiate',
            'fit "y ~ ." data.csv --inference debiased --coef coef.csv --report fit.html',
        ],
    ),
    "predict": Command(
        commands.predict,
        "predict for the rows of a file, from a saved model",
        {"model": "a file that fit --save wrote", "file": _FILE},
        {"the predictions": options.PREDICT, "outputs": options.PREDICT_OUTPUTS, _READING: options.READ},
        ["predict model.zip new.csv", "predict model.zip new.csv --type class --output classes.csv"],
    ),
    "graph": Command(
        commands.graph,
        "estimate which columns depend on each other, given the rest",
        {"file": _FILE},
        {"the model": options.GRAPH, "outputs": options.GRAPH_OUTPUTS, _READING: options.READ},
        [
            "graph data.csv --plot network.png",
            "graph data.csv --method glasso --select ebic --coef edges.csv",
        ],
    ),
}


class _UsageError(Exception):
    pass


class _ArgumentParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise _UsageError(f"{message}{'' if message.endswith('?') else '.'} See '{self.prog} --help'.")


def run(arguments: Sequence[str] | None) -> int:
    """Run the command, and return its exit status."""
    try:
        given = _parse(arguments)
    except _UsageError as error:
        tell("error", str(error))
        return _MISUSED
    except SystemExit:  # after the help or the version
        show("")
        return 0
    command = _COMMANDS[given["command"]]
    try:
        _run(command, given)
    except (ValueError, TypeError, ImportError, OSError) as error:
        tell("error", _with_flags(str(error), command.options))
        return _FAILED
    except Exception as error:
        tell("error", f"{type(error).__name__}: {error}")
        return _FAILED
    return 0


def _run(command: Command, given: Mapping[str, Any]) -> None:
    told: list[str] = []

    def tell_once(message: Warning | str, *details: object, **more: object) -> None:
        text = _with_flags(str(message), command.options)
        if text not in told:
            told.append(text)
            tell("warning", text)

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = tell_once
        command.run(given, told)


def _with_flags(message: str, known: Iterable[Option]) -> str:
    """Respells the library's advice, such as decimal=',', for the command line."""
    for option in known:
        if option.metavar is None:
            message = re.sub(rf"(?<![\w'(]){option.keyword}={option.constant}\b", option.flag, message)
    for option in known:
        if option.metavar is not None:
            message = re.sub(rf"(?<![\w'(]){option.keyword}=(?=['\d])", f"{option.flag} ", message)
            message = re.sub(rf"(?<![\w'(]){option.keyword}=(?!\w)", option.flag, message)
    return message


def _parse(arguments: Sequence[str] | None) -> dict[str, Any]:
    examples = [command.examples[0] for command in _COMMANDS.values()]
    parser = _ArgumentParser("sparsestat", description="Sparse regression and graphs.", **_look(examples))
    parser.add_argument("--version", action="version", version=f"sparsestat {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="{fit,predict,graph}")
    for name, command in _COMMANDS.items():
        subparser = subparsers.add_parser(
            name,
            prog=f"sparsestat {name}",
            usage=f"%(prog)s {' '.join(command.arguments).upper()} [options]",
            help=command.purpose,
            description=f"{command.purpose.capitalize()}.",
            **_look(command.examples),
        )
        _add_arguments(subparser, command)
    parsed, unknown = parser.parse_known_args(
        _negatives_joined(sys.argv[1:] if arguments is None else arguments)
    )
    if unknown:
        advice = _hint(unknown[0], _COMMANDS[parsed.command].options) if unknown[0].startswith("--") else ""
        raise _UsageError(
            f"Unexpected argument {unknown[0]!r}.{advice} See 'sparsestat {parsed.command} --help'."
        )
    return vars(parsed)


def _hint(argument: str, known: Sequence[Option]) -> str:
    name = argument.partition("=")[0].removeprefix("--")
    flags = {option.keyword: option.flag for option in known}
    flags |= {option.flag.removeprefix("--").replace("-", "_"): option.flag for option in known}
    return _with_flags(hint(name, flags), known)


def _negatives_joined(arguments: Sequence[str]) -> list[str]:
    """argparse takes -0.01 for a value, but -1e-2 and -inf for options, unless they follow an equals sign."""
    joined: list[str] = []
    for argument in arguments:
        if joined and joined[-1] in ("--lower", "--upper") and re.match(r"-(\.?\d|inf)", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _look(examples: list[str]) -> dict[str, Any]:
    return {
        "epilog": "\n  sparsestat ".join(["examples:", *examples]),
        "formatter_class": argparse.RawDescriptionHelpFormatter,
        "argument_default": argparse.SUPPRESS,
        "allow_abbrev": False,  # or a new option could break a user's script
    }


def _add_arguments(parser: argparse.ArgumentParser, command: Command) -> None:
    for name, text in command.arguments.items():
        parser.add_argument(name, metavar=name.upper(), help=text)
    for title, members in command.groups.items():
        group = parser.add_argument_group(title)
        for option in members:
            kind: dict[str, Any] = (
                {"action": "store_const", "const": option.constant}
                if option.metavar is None
                else {"metavar": option.metavar, "type": option.convert}
            )
            if option.is_also_switch:
                kind |= {"nargs": "?", "const": option.constant}
            group.add_argument(option.flag, dest=option.keyword, help=option.help, **kind)

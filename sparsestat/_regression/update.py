"""Repeats a call of `fit` with some of its arguments changed."""

import re
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .._base.hints import hint
from .._families.registry import family_options
from .._input.formula.encoder import FormulaEncoder
from .._input.formula.parser import Factor, columns_of, split_at_bar, without_asides
from .._input.formula.syntax import NAME, STRING
from .result import Result
from .run import run

_PRIVATE = ("family_settings", "stops_at_zero")  # fields of `FitOptions` that are no arguments of `fit`
_QUOTED = rf"{STRING}|`[^`]*`"
_SMOOTH_DOT = r"(?<![\w.])s\s*\(\s*\.\s*(?:,[^()]*)?\)"  # its dot is every column, and never the old formula
_DOT = re.compile(rf"{_QUOTED}|{_SMOOTH_DOT}|(?<![\w.)\]])(?P<dot>\.)(?![\w.])")
_PIECE = re.compile(rf"{_QUOTED}|.", re.DOTALL)
_SPECIAL = re.compile(r"[-+\s]*(offset|strata|cluster)\s*\(")
_INTERCEPT = re.compile(r"[-+\s]*[01]\s*$")
_NOT_A_TERM = re.compile(rf"{_INTERCEPT.pattern}|{_SPECIAL.pattern}")


def update(result: Result, formula: object, changes: dict[str, Any], caller: Mapping[str, Any]) -> Result:
    training = result.trained("update()")
    inputs = training.inputs.unstacked or training.inputs
    options = training.options
    encoder = training.encoder
    if not (formula is None or isinstance(formula, str)):
        raise TypeError(
            "update() takes a formula first, such as '. ~ . - x', and all else by name, as data=."
        )
    known = {
        name: name for name in [*vars(options), *family_options(), "X", "y", "data"] if name not in _PRIVATE
    }
    for name in changes.keys() - known.keys():
        raise TypeError(
            f"update() has no option {name!r}.{hint(name, known) or ' See help(sparsestat.fit).'}"
        )
    settings = {name: changes.pop(name) for name in family_options() if name in changes}
    X, y, data = changes.pop("X", None), changes.pop("y", None), changes.pop("data", None)
    options = replace(options, family_settings={**options.family_settings, **settings}, **changes)
    if inputs.formula is None and formula is None:
        return run(inputs.data if X is None else X, inputs.y if y is None else y, data, options, caller)
    if X is not None or y is not None:
        raise TypeError("A formula names its own response and predictors, so give its table as data=.")
    if inputs.formula is None:
        if data is None:
            raise TypeError("This fit has no formula to change. Give update() a whole formula and data=.")
        return run(formula, None, data, options, caller)
    assert isinstance(encoder, FormulaEncoder)
    text = inputs.formula if formula is None else _updated(inputs.formula, formula, encoder)
    scope = ChainMap(encoder.learned.scope.variables(), dict(caller))
    return run(text, None, inputs.data if data is None else data, options, scope)


def _updated(old: str, new: str, encoder: FormulaEncoder) -> str:
    """As in R, a dot stands for the same side of the old formula, and so does an empty left side."""
    (old_left, old_right), (left, right) = _sides(without_asides(old)), _sides(without_asides(new))
    (old_right, old_absorbed), (right, absorbed) = split_at_bar(old_right), split_at_bar(right)
    if old_absorbed is not None:  # a cluster() may stand on either side of the bar
        after_bar = set(map(_spelling, _summands(old_absorbed)))
        if removed := [part for part in _removed_specials(right) if _spelling(part) in after_bar]:
            right, old_absorbed = _without(right, removed), _without(old_absorbed, removed)
    if absorbed is None:
        absorbed = old_absorbed if _has_dot(right) else None
    elif old_absorbed is not None:
        absorbed = _substituted(absorbed, old_absorbed)
        absorbed = _without(absorbed, _removed_specials(absorbed))
    both = _updated_terms(old_left, old_right, left, right, encoder)
    return both if absorbed is None else f"{both} | {absorbed}"


def _updated_terms(old_left: str, old_right: str, left: str, right: str, encoder: FormulaEncoder) -> str:
    is_other_response = left not in ("", old_left) and not _has_dot(left)
    left = _with_response(left or ".", old_left)
    formula = encoder.formula
    assert formula.response is not None
    if is_other_response:  # the old dot must not gain the old response
        old_right = _without_in_dot(old_right, [formula.response])
    if removed := _removed_specials(right):
        right, old_right = _without(right, removed), _without(old_right, removed)
        clusters = [one for one in (formula.cluster, formula.crossed_cluster) if one is not None]
        old_right = _without_in_dot(old_right, [*formula.offsets, *formula.strata, *clusters])
    if re.match(r"\.\s*([-+]|$)", right) and not _has_dot(right[1:]):
        return f"{left} ~ {old_right}{right[1:]}"
    if not _has_dot(right):
        return f"{left} ~ {right}"
    # An offset or a dropped intercept cannot stand inside brackets.
    summands = _summands(old_right)
    terms = "".join(part for part in summands if not _NOT_A_TERM.match(part)).strip("+ ")
    kept = _SPECIAL if any(map(_INTERCEPT.match, _summands(right))) else _NOT_A_TERM
    others = "".join(f" {part.strip()}" for part in summands if kept.match(part))
    return f"{left} ~ {_substituted(right, f'({terms})')}{others}"


def _with_response(left: str, response: str) -> str:
    """The old response needs brackets unless it is one name, or the dot is all of a side or an argument."""
    is_whole = left == "." or (re.search(r"[(,]\s*\.\s*[,)]", left) and left.count(".") == 1)
    if left != "." and response.startswith("{") and response.endswith("}"):
        response = response[1:-1]
    is_name = re.fullmatch(rf"{NAME}|`[^`]*`", response)
    return _substituted(left, response if is_whole or is_name else f"({response})")


def _without_in_dot(right: str, factors: list[Factor]) -> str:
    names = dict.fromkeys(name for factor in factors for name in columns_of(factor))
    removed = "".join(f" - `{name}`" for name in names)
    return re.sub(_SMOOTH_DOT, lambda found: f"({found[0]}{removed})", _substituted(right, f"(.{removed})"))


def _without(right: str, specials: list[str]) -> str:
    """A formula can only add an offset(), strata() or cluster(), so they are taken out of its text."""
    summands, unwanted = _summands(right), set(map(_spelling, specials))
    if absent := sorted(unwanted - set(map(_spelling, summands))):
        raise ValueError(
            f"update() cannot take {absent[0]} out of {right!r:.200}; spell it as it is there. "
            "If it was given as an option, pass None for that."
        )
    return "".join(part for part in summands if _spelling(part) not in unwanted).strip("+ ")


def _removed_specials(side: str) -> list[str]:
    return [part for part in _summands(side) if part.startswith("-") and _SPECIAL.match(part)]


def _spelling(summand: str) -> str:
    return "".join(summand.split()).lstrip("+-")


def _sides(formula: str) -> tuple[str, str]:
    tilde = next((found for found in re.finditer(rf"{_QUOTED}|~", formula) if found[0] == "~"), None)
    if tilde is None:
        raise ValueError(f"A formula has a tilde, as in '. ~ . + x'; got {formula!r:.80}.")
    return formula[: tilde.start()].strip(), formula[tilde.end() :].strip()


def _has_dot(text: str) -> bool:
    return any(found["dot"] for found in _DOT.finditer(text))


def _substituted(text: str, replacement: str) -> str:
    return _DOT.sub(lambda found: replacement if found["dot"] else found[0], text)


def _summands(text: str) -> list[str]:
    """Each begins with its sign."""
    parts, depth = ["" if text.startswith(("+", "-")) else "+ "], 0
    for piece in (found[0] for found in _PIECE.finditer(text)):
        depth += (piece in "([{") - (piece in ")]}")
        if piece in "+-" and depth == 0 and parts[-1].strip("+- "):
            parts.append("")
        parts[-1] += piece
    return parts

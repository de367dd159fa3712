"""Rewrites R's operators as Python's, with brackets wherever the two languages bind differently.

From loosest to tightest, R has | then & then ! then comparisons, + and -, * and /, %% and its like, the
colon, signs, and ^. Whatever is not among these, such as a keyword, is left for Python to read.
"""

import keyword
import re
from collections.abc import Callable, Collection, Iterator

STRING = r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""
NAME = r"\.?[^\W\d][\w.]*"
DEEPEST = 50  # nested brackets

_TOKEN = re.compile(
    rf"(\s*)({STRING}|\.?\d[\d_.]*[eE][-+]\d+|[\w.]+|%in%|%/?%|\*\*|//|<<|>>|[<>=!:]=|&&|\|\||\S)", re.DOTALL
)
_COMPARISONS = {"==", "!=", "<", ">", "<=", ">="}
_LOOSER_THAN_SPECIALS = {"+", "-", "*", "/", "//", "%", "@", "<<", ">>", *_COMPARISONS}
_SPECIALS = {"%%": "({} % {})", "%/%": "({} // {})", "%in%": " is_in({}, {})"}
_SEPARATORS = {",", "=", ":=", *keyword.kwlist} - {"True", "False", "None"}
_BEFORE_A_SIGN = {*_LOOSER_THAN_SPECIALS, *_SPECIALS, ":", "**", "~"}

Tokens = list[str]  # each with the space before it. A bracketed group is one token


def as_python(text: str) -> str:
    groups: list[Tokens] = [[]]
    for space, word in _TOKEN.findall(text.rstrip()):
        if word in ("(", "[", "{"):
            groups.append([space + word])
            if len(groups) > DEEPEST + 1:
                raise SyntaxError(f"it nests brackets more than {DEEPEST} deep")
        elif word in (")", "]", "}") and len(groups) > 1:
            opening, *inside = groups.pop()
            groups[-1].append(opening + _arguments(inside, opening[-1] == "(") + word)
        else:
            groups[-1].append(space + word)
    if len(groups) > 1:
        raise SyntaxError("a bracket is not closed")
    return _arguments(groups[0], True)


def _split(tokens: Tokens, operators: Collection[str]) -> Iterator[tuple[str, Tokens]]:
    """Each run between operators, after the operator that precedes it. A sign is not an operator."""
    operator, run = "", list[str]()
    for token in tokens:
        word = token.strip()
        is_sign = word in ("+", "-") and (not run or run[-1].strip() in _BEFORE_A_SIGN)
        if word in operators and not is_sign:
            yield operator, run
            operator, run = token, []
        else:
            run.append(token)
    yield operator, run


def _between(tokens: Tokens, operators: Collection[str], rewrite: Callable[[Tokens], str]) -> str:
    return "".join(operator + rewrite(run) for operator, run in _split(tokens, operators))


def _arguments(tokens: Tokens, is_round: bool) -> str:
    """A colon makes a range, unless it belongs to a slice, a dict or a lambda."""
    has_ranges = is_round and "lambda" not in map(str.strip, tokens)
    return _between(tokens, _SEPARATORS if has_ranges else {*_SEPARATORS, ":"}, _either)


def _either(tokens: Tokens) -> str:
    return _logical(tokens, "|", _both)


def _both(tokens: Tokens) -> str:
    return _logical(tokens, "&", _negated)


def _logical(tokens: Tokens, operator: str, rewrite: Callable[[Tokens], str]) -> str:
    operands = [rewrite(run) for _, run in _split(tokens, (operator, operator * 2))]
    # A side with no name, as in k & 1 == 0, is a mask of bits and binds as it does in Python.
    if len(operands) > 1 and all(re.search(r"\b[^\W\d]", operand) for operand in operands):
        operands = [f" ({operand})" for operand in operands]
    return operator.join(operands)


def _negated(tokens: Tokens) -> str:
    """A ! takes everything to its right."""
    *before, last = (run for _, run in _split(tokens, ["!"]))
    text = _arithmetic(last)
    for run in reversed(before):
        text = _arithmetic([*run, f" is_false({text})"])
    return text


def _arithmetic(tokens: Tokens) -> str:
    return _between(tokens, _LOOSER_THAN_SPECIALS, _specials)


def _specials(tokens: Tokens) -> str:
    (_, first), *rest = _split(tokens, _SPECIALS)
    text = _ranges(first)
    for operator, run in rest:
        text = _SPECIALS[operator.strip()].format(f"({_operand(text)})", f"({_operand(_ranges(run))})")
    return text


def _ranges(tokens: Tokens) -> str:
    text, *ends = ("".join(run) for _, run in _split(tokens, [":"]))
    for end in ends:
        text = f" seq({_operand(text)}, {_operand(end)})"
    return text


def _operand(text: str) -> str:
    if not text.strip():
        raise SyntaxError("an operator lacks a value on one side")
    return text

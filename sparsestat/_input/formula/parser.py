"""Reads a formula into terms, with the operators, precedence and order of statsmodels' formulaic engine.

Only %in% differs, and is R's. It is separate from that engine so that the dot, and thousands of plain
terms, cost microseconds each.
"""

import keyword
import math
import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, combinations, pairwise
from typing import NamedTuple, TypeAlias

from ..._base.memory import require_room
from ..frames import has_numeric_dtype
from .evaluation import learn
from .expression import Compiler, Expression
from .smooths import FEWEST_VALUES
from .syntax import DEEPEST, NAME, STRING

Factor: TypeAlias = str | Expression  # text is a column's name
Term: TypeAlias = tuple[Factor, ...]
# An ordered set of terms, in which a:b and b:a are the same.
Terms: TypeAlias = dict[frozenset[Factor], Term]

_TOKEN = re.compile(
    rf"\s*(?:(?P<call>{NAME})\s*(?=[(\[])|(?P<column>{NAME})|`(?P<ticked>[^`]*)`|(?P<number>\d[\w.]*)"
    r"|(?P<code>(?=\{))|(?P<symbol>\*\*|%in%|[-+*/:^~().]))"
)
_BRACKET = re.compile(rf"{STRING}|`[^`]*`|[][(){{}}]")
_CHAINED = re.compile(rf"(?:{NAME})?(?=[(\[])")
# Outside quotation marks, a comment and the name of one of R's packages mean nothing here.
_IGNORED = re.compile(rf"({STRING}|`[^`]*`)|(?<![\w.])#.*|\b(?:base|stats|splines|survival)::(?=[\w.]+\()")
_SMOOTH_DOT = re.compile(r"s\s*\(\s*\.\s*((?:,.*)?)\)", re.DOTALL)
_CONDITION = re.compile(r"[<>&!]|==")


@dataclass(frozen=True)
class Formula:
    response: Factor | None
    terms: list[Term]
    intercept: bool
    offsets: list[Factor]
    strata: list[Factor] = field(default_factory=list)
    cluster: Factor | None = None
    crossed_cluster: Factor | None = None
    absorbed: tuple[tuple[str, ...], ...] = ()  # the columns of each factor after the bar


class _Token(NamedTuple):
    kind: str
    text: str


def columns_of(factor: Factor) -> tuple[str, ...]:
    return (factor,) if isinstance(factor, str) else factor.columns


def parse(text: str, compiler: Compiler, not_in_dot: Collection[str]) -> tuple[Formula, set[str]]:
    """With the columns that its terms name outside any code."""
    parser = _Parser(text, compiler, not_in_dot)
    return parser.formula(), parser.written


def parse_response(text: str, compiler: Compiler) -> Factor:
    """The left side is one column, or any code: there, + and * are arithmetic."""
    left = _sides(without_asides(text))[0]
    if column := re.fullmatch(rf"({NAME})|`([^`]*)`", left):
        return compiler.column(column[1] or column[2])
    is_braced = left.startswith("{") and _closing(left, 0) == len(left)
    return _code(left[1:-1] if is_braced else left, compiler)


def _code(text: str, compiler: Compiler) -> Expression:
    """The user's own function s() is called if it gives a column. Any other does not hide ours."""
    if compiler.may_have_own_s and re.search(r"(?<![\w.])s\s*\(", text):
        had_it, own = "s" in compiler.scope.values, compiler.compile(text, has_own_s=True)
        try:
            learn(own, compiler.frame, compiler.scope)
            return own
        except (TypeError, ValueError):
            if not had_it:
                compiler.scope.values.pop("s", None)
    return compiler.compile(text)


def without_asides(text: str) -> str:
    """Without comments, and without the names of R's packages."""
    return _IGNORED.sub(lambda found: found[1] or "", text)


def arguments(text: str) -> list[str]:
    """What stands between a call's brackets, split at its own commas."""
    parts, depth = [""], 0
    for piece in re.findall(rf"{STRING}|`[^`]*`|.", text, re.DOTALL):
        depth += (piece in "([{") - (piece in ")]}")
        parts[-1:] = [parts[-1], ""] if piece == "," and depth == 0 else [parts[-1] + piece]
    return [part.strip() for part in parts]


def _closing(text: str, start: int) -> int:
    """The position just past the bracket that closes the one at `start`."""
    depth = 0
    for found in _BRACKET.finditer(text, start):
        depth += (found[0] in "([{") - (found[0] in ")]}")
        if depth == 0:
            return found.end()
    raise ValueError(f"The formula does not close the bracket in {text[start : start + 40]!r}.")


def _sides(text: str) -> tuple[str, str]:
    """What stands before and after the first tilde outside any brackets."""
    depth = 0
    for found in re.finditer(rf"{_BRACKET.pattern}|~", text):
        depth += (found[0] in "([{") - (found[0] in ")]}")
        if found[0] == "~" and depth == 0 and text[: found.start()].strip():
            return text[: found.start()].strip(), text[found.end() :]
    if depth > 0:
        _closing(text, 0)
    raise ValueError(
        f"A formula has one response, a tilde and the terms, as in 'y ~ x + z'; got {text!r:.80}."
    )


def split_at_bar(right: str) -> tuple[str, str | None]:
    """A right side's terms, and what follows a bar outside any brackets."""
    depth = 0
    for found in re.finditer(rf"{_BRACKET.pattern}|\|", right):
        depth += (found[0] in "([{") - (found[0] in ")]}")
        if found[0] == "|" and depth == 0:
            return right[: found.start()].rstrip(), right[found.end() :].strip()
    return right, None


def _conditions(text: str) -> dict[int, int]:
    """Where each bracket such as (x > 3) starts and ends. R takes it for a variable, not a sum of terms."""
    opened: list[tuple[int, bool]] = []
    spans = {}
    for found in re.finditer(rf"{_BRACKET.pattern}|{_CONDITION.pattern}", text):
        if found[0] in ("(", "[", "{"):
            opened.append((found.start(), False))
        elif found[0] in (")", "]", "}") and opened:
            start, is_condition = opened.pop()
            if is_condition:
                spans[start] = found.end()
        elif opened and _CONDITION.fullmatch(found[0]):
            opened[-1] = opened[-1][0], True
    return spans


def _unreadable(rest: str) -> ValueError:
    advice = "A name with spaces or symbols goes in `backticks`, and arithmetic or a comparison inside I()."
    if rest.startswith("|"):
        advice = "There are no random effects: use fixed ones, as in 'y ~ x | g' or 'y ~ x + factor(g)'."
    if rest.startswith("$"):
        advice = "Write a column's name by itself, and pass its table as the data."
    return ValueError(f"Cannot read the formula at {rest[:40]!r}. {advice}")


def _tokens(text: str) -> Iterator[_Token]:
    position, end, conditions = 0, len(text.rstrip()), _conditions(text)
    while position < end:
        found = _TOKEN.match(text, position)
        if found is None or found.lastgroup is None:
            raise _unreadable(text[position:].strip())
        kind, position = found.lastgroup, found.end()
        word = found[kind]
        if kind == "symbol" and found.start(kind) in conditions:
            position = conditions[found.start(kind)]
            kind, word = "code", text[found.end() : position - 1]
        elif kind == "code":
            position = _closing(text, position)
            word = text[found.end() + 1 : position - 1]
        elif kind == "call":
            while chained := _CHAINED.match(text, position):
                position = _closing(text, chained.end())
            word = text[found.start(kind) : position]
        yield _Token("column" if kind == "ticked" else kind, word)


def _as_terms(terms: Iterable[Term]) -> Terms:
    distinct: Terms = {}
    for term in terms:
        distinct.setdefault(frozenset(term), term)
    return distinct


def _joined(terms: Iterable[Term]) -> Term:
    return tuple(dict.fromkeys(chain.from_iterable(terms)))


class _Parser:
    """Recursive descent, with a loop at each level of precedence so that long sums do not recurse."""

    def __init__(self, text: str, compiler: Compiler, not_in_dot: Collection[str]) -> None:
        self._text = text if len(text) <= 80 else text[:77] + "..."
        self._compiler, self._not_in_dot = compiler, set(not_in_dot)
        self._whole, (right, after_bar) = text, split_at_bar(_sides(without_asides(text))[1])
        self._absorbed: list[tuple[str, ...]] = []
        tokens = [*_tokens(right), *([] if after_bar is None else self._read_absorbed(after_bar))]
        self._ahead = [_Token("end", ""), *reversed(tokens)]
        self._intercept, self._depth = True, 0
        self._smooth_of: dict[Factor, Factor] = {}  # the columns that s(.) has smoothed
        self.written = {token.text for token in self._ahead if token.kind == "column"}

    def _read_absorbed(self, text: str) -> list[_Token]:
        """Returns any cluster() among the factors, which is read with the terms."""
        unfit = ValueError(
            f"Cannot read {text[:40]!r} after the bar. It takes columns, as in 'y ~ x | unit + year', and "
            "crossed ones, as in 'region:year'. Make a column of anything else."
        )
        if split_at_bar(text)[1] is not None:
            raise unfit
        tokens, plus, specials = list(_tokens(text)), _Token("symbol", "+"), []
        ends = [-1, *(k for k, token in enumerate(tokens) if token == plus), len(tokens)]
        for summand in (tokens[start + 1 : end] for start, end in pairwise(ends)):
            if len(summand) == 1 and summand[0].kind == "call" and re.match(r"cluster\s*\(", summand[0].text):
                specials += [plus, summand[0]]
                continue
            is_crossed = all(token.text in (":", "^") for token in summand[1::2])
            has_factors = all(token.kind in ("column", "call") for token in summand[::2])
            if len(summand) % 2 == 0 or not (is_crossed and has_factors):
                raise unfit
            if re.match(r"(offset|strata)\s*\(", summand[0].text):
                raise ValueError(f"{summand[0].text!r} belongs before the bar.")
            factors = list(map(self._factor, summand[::2]))
            if not all(isinstance(factor, str) or factor.is_plain_factor for factor in factors):
                raise unfit
            self._absorbed.append(tuple(dict.fromkeys(columns_of(factor)[0] for factor in factors)))
        return specials

    def formula(self) -> Formula:
        response = parse_response(self._whole, self._compiler)
        offsets, strata = self._take_specials("offset"), self._take_specials("strata")
        clusters = self._take_specials("cluster")
        n_calls = sum(kind == "special" and text.startswith("cluster") for kind, text in self._ahead)
        if n_calls > 1 or len(clusters) > 2:
            raise ValueError(
                "A formula can have one cluster(), of one column or two. If one lies within the other, name "
                "the larger, and if they cross, write cluster(a, b)."
            )
        self._not_in_dot.update(*self._absorbed, *map(columns_of, [response, *offsets, *strata, *clusters]))
        terms = self._sum()
        if self._ahead[-1].kind != "end":
            raise self._unexpected(self._ahead[-1])
        if frozenset([response]) in terms:
            raise ValueError(f"The response {str(response)!r} is also a term of the formula; remove it.")
        for factor in [term[0] for term in terms.values() if len(term) == 1]:
            if isinstance(factor, Expression) and factor.is_plain_smooth:
                terms.pop(frozenset(factor.columns), None)  # s(x) has the line too
        self._intercept |= terms.pop(frozenset(), None) is not None
        first, second, *_ = *clusters, None, None
        absorbed, ordered = tuple(dict.fromkeys(self._absorbed)), sorted(terms.values(), key=len)
        return Formula(response, ordered, self._intercept, offsets, strata, first, second, absorbed)

    def _take_specials(self, name: str) -> list[Factor]:
        """The arguments of each offset(), strata() or cluster(), which are not terms."""
        found: list[Factor] = []
        for i in range(len(self._ahead) - 1, 0, -1):
            kind, text = self._ahead[i]
            if kind == "call" and (inside := re.fullmatch(rf"{name}\s*\((.*)\)", text, re.DOTALL)):
                if not inside[1].strip():
                    raise ValueError(f"{text!r} in the formula needs a column, as in {name}(x).")
                texts = [inside[1]] if name == "offset" else arguments(inside[1])
                if name == "cluster" and any(re.fullmatch(rf"{NAME}\s*:\s*{NAME}", one) for one in texts):
                    raise ValueError(
                        f"Cannot read {text!r}. Write cluster(a, b) for two ways of clustering, or "
                        "cluster(interaction(a, b)) for a cluster of each combination."
                    )
                found += [_code(text, self._compiler) for text in texts]
                self._ahead[i] = _Token("special", text)
        return found

    def _accept(self, *symbols: str) -> str | None:
        kind, text = self._ahead[-1]
        return self._ahead.pop().text if kind == "symbol" and text in symbols else None

    def _unexpected(self, token: _Token) -> ValueError:
        if token.kind == "end":
            return ValueError(f"The formula {self._text!r} ends where a term or a bracket should follow.")
        if token.kind == "special":
            return ValueError(
                f"{token.text!r} can only be added to the formula, as in 'y ~ x + {token.text}'."
            )
        return ValueError(
            f"The formula {self._text!r} has an unexpected {token.text!r}. Join terms with +, put a name "
            "that has spaces or starts with a digit in `backticks`, and put arithmetic inside I()."
        )

    def _sum(self) -> Terms:
        terms: Terms = {}
        sign: str | None = self._accept("+", "-") or "+"
        while sign:
            adding = sign == "+"
            while sign := self._accept("+", "-"):
                adding ^= sign == "-"
            kind, text = self._ahead[-1]
            alone = self._depth == 0 and kind != "end" and self._ahead[-2].text in ("+", "-", "")
            if alone and kind == "number" and text in ("0", "1"):
                self._intercept = adding == (self._ahead.pop().text == "1")
            elif alone and kind == "special" and adding:
                self._ahead.pop()
            elif adding and not terms:
                terms = self._product()
            elif adding:
                terms.update((key, term) for key, term in self._product().items() if key not in terms)
            else:
                for key in self._product():
                    if not key:
                        raise ValueError("To drop the intercept, put '- 1' outside any parentheses.")
                    terms.pop(key, None)
                    terms.pop(frozenset(self._smooth_of.get(factor, factor) for factor in key), None)
            sign = self._accept("+", "-")
        return terms

    def _product(self) -> Terms:
        left = self._nesting()
        while operator := self._accept("*", "/"):
            right = self._nesting()
            if operator == "*":
                left = _as_terms(chain(left.values(), right.values(), self._cross(left, right).values()))
            else:
                left = _as_terms(chain(left.values(), self._within(left, right).values()))
        return left

    def _nesting(self) -> Terms:
        """As in R, a %in% b is only the interaction. It is b/a that also has b."""
        inner = self._interaction()
        while self._accept("%in%"):
            inner = self._within(self._interaction(), inner)
        return inner

    def _within(self, outer: Terms, inner: Terms) -> Terms:
        return self._cross(_as_terms([_joined(outer.values())]), inner)

    def _interaction(self) -> Terms:
        left = self._power()
        while self._accept(":"):
            left = self._cross(left, self._power())
        return left

    def _power(self) -> Terms:
        base = self._atom()
        while self._accept("^", "**"):
            token = self._ahead.pop()
            if token.kind != "number" or not re.fullmatch(r"0*[1-9][0-9]{0,17}", token.text):
                raise ValueError(
                    f"The order of interactions after ^ is a positive integer; got {token.text!r}. "
                    "For a power of a variable, write I(x^2)."
                )
            terms, order = list(base.values()), min(int(token.text), len(base))
            sizes = range(1, order + 1)
            self._require_room(sum(math.comb(len(terms), size) for size in sizes[:64]))
            subsets = chain.from_iterable(combinations(range(len(terms)), size) for size in sizes)
            # The order in which multiplying the base by itself first meets each subset.
            ordered = sorted(subsets, key=lambda subset: subset[:1] * (order - len(subset)) + subset)
            base = _as_terms(_joined(terms[i] for i in subset) for subset in ordered)
        return base

    def _atom(self) -> Terms:
        token = self._ahead.pop()
        if token == ("symbol", "."):
            return {frozenset(term): term for term in zip(self._in_dot())}
        if token.kind == "call" and (smoothed := _SMOOTH_DOT.fullmatch(token.text)):
            return _as_terms((self._smoothed(name, smoothed[1]),) for name in self._in_dot())
        if token == ("number", "1"):
            return _as_terms([()])
        if token != ("symbol", "("):
            return _as_terms([(self._factor(token),)])
        self._depth += 1
        if self._depth > DEEPEST:
            raise ValueError(f"The formula nests parentheses more than {DEEPEST} deep; flatten it.")
        terms = self._sum()
        if not self._accept(")"):
            raise self._unexpected(self._ahead[-1])
        self._depth -= 1
        return terms

    def _in_dot(self) -> list[str]:
        return [name for name in self._compiler.columns if name not in self._not_in_dot]

    def _smoothed(self, name: str, options: str) -> Factor:
        """A column of s(.)."""
        column = self._compiler.frame[name]
        if not has_numeric_dtype(column.dtype) or column.nunique() < FEWEST_VALUES:
            return name
        spelling = name if re.fullmatch(NAME, name) and not keyword.iskeyword(name) else f"`{name}`"
        spelling = f"Q({name!r})" if "`" in name else spelling
        self._smooth_of[name] = smooth = self._compiler.compile(f"s({spelling}{options})")
        return smooth

    def _factor(self, token: _Token) -> Factor:
        if token.kind == "column":
            return self._compiler.column(token.text)
        if token.kind in ("call", "code"):
            return _code(token.text, self._compiler)
        raise self._unexpected(token)

    def _cross(self, left: Terms, right: Terms) -> Terms:
        self._require_room(len(left) * len(right))
        return _as_terms(_joined((a, b)) for a in left.values() for b in right.values())

    def _require_room(self, n_terms: int) -> None:
        require_room(self._compiler.n_rows, n_terms, f"The formula {self._text!r}")

"""Parses what R's serialize() writes, as section 1.8 of "R Internals" describes it. Nothing is evaluated."""

import re
from collections.abc import Generator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

NA_INTEGER = -(2**31)
_DEEPEST = 100_000
_TOKEN = re.compile(rb"[ \t\r]*([^\r\n]*)\r?\n")
_ESCAPE = re.compile(rb"\\([0-7]{1,3}|.)")
_ESCAPED = dict(zip(b"abfnrtv", b"\a\b\f\n\r\t\v", strict=True))
_HAS_ATTRIBUTES, _HAS_TAG, _IS_LATIN1, _IS_UTF8, _IS_S4 = (1 << bit for bit in (9, 10, 14, 15, 16))


class Type(IntEnum):
    SYMBOL, PAIRS, CLOSURE, ENVIRONMENT, PROMISE, CALL, SPECIAL, BUILTIN, STRING, LOGICAL = range(1, 11)
    INTEGER, DOUBLE, COMPLEX, CHARACTER, DOTS = range(13, 18)
    LIST, EXPRESSION, BYTECODE, POINTER, WEAK_REFERENCE, RAW, S4 = range(19, 26)
    ALTREP, ATTRIBUTED_PAIRS, ATTRIBUTED_CALL, BASE, EMPTY, CODE_REFERENCE, CODE_DEFINITION = range(238, 245)
    PERSISTENT, PACKAGE, NAMESPACE, BASE_NAMESPACE, MISSING, UNBOUND, GLOBAL, NULL, REFERENCE = range(
        247, 256
    )


_PAIRED = {Type.PAIRS, Type.CLOSURE, Type.PROMISE, Type.CALL, Type.DOTS}
_CONSTANT = {Type.BASE, Type.EMPTY, Type.BASE_NAMESPACE, Type.MISSING, Type.UNBOUND, Type.GLOBAL, Type.NULL}
_CODE_PAIRS = {Type.PAIRS, Type.CALL, Type.ATTRIBUTED_PAIRS, Type.ATTRIBUTED_CALL}
_NUMBERS = {Type.LOGICAL: "i4", Type.INTEGER: "i4", Type.DOUBLE: "f8", Type.COMPLEX: "f8"}


@dataclass(eq=False, repr=False)
class Value:
    """`data` is an array, a text, a list of texts or values, a list of (tag, value), or None."""

    type: Type
    data: Any = None
    attributes: dict[str, "Value"] = field(default_factory=dict)
    is_s4: bool = False


# A step yields the steps that it waits for, so that deep objects, such as long formulas, need no recursion.
Step = Generator[Any, Any, Any]


class Parser:
    def __init__(self, content: bytes, start: int, encoding: str | None) -> None:
        self._content, self._at = content, content.index(b"\n", start) + 1
        self._is_text, self._is_xdr = content[start] == ord("A"), content[start] == ord("X")
        self._references: list[Value] = []
        version, _, _ = self._integer(), self._integer(), self._integer()
        native = self._bytes(self._integer()).decode("ascii") if version == 3 else ""
        self._encoding = encoding or ("utf-8" if native in ("", "ANSI_X3.4-1968") else native)

    def parse(self) -> Value:
        waiting, result = [self._item()], None
        while waiting:
            try:
                waiting.append(waiting[-1].send(result))
                result = None
            except StopIteration as done:
                waiting.pop()
                result = done.value
            if len(waiting) > _DEEPEST:
                raise RecursionError(f"objects are nested over {_DEEPEST:,} deep")
        assert isinstance(result, Value)
        return result

    def _token(self) -> bytes:
        found = _TOKEN.match(self._content, self._at)
        if found is None:
            raise EOFError("it ends too early")
        self._at = found.end()
        return found[1]

    def _advance(self, size: int) -> int:
        if not 0 <= size <= len(self._content) - self._at:
            raise EOFError("it ends too early")
        self._at += size
        return self._at - size

    def _integer(self) -> int:
        if self._is_text:
            return NA_INTEGER if (token := self._token()) == b"NA" else int(token)
        at = self._advance(4)
        return int.from_bytes(self._content[at : at + 4], "big" if self._is_xdr else "little", signed=True)

    def _length(self) -> int:
        length = self._integer()
        if length == -1:
            length = (self._integer() << 32) + self._integer() % 2**32
        if not 0 <= length <= len(self._content) - self._at:
            raise EOFError("it ends too early")
        return length

    def _numbers(self, kind: str, n: int) -> NDArray[Any]:
        if not self._is_text:
            dtype = np.dtype(kind).newbyteorder(">" if self._is_xdr else "<")
            return np.frombuffer(self._content, dtype, n, self._advance(n * dtype.itemsize))
        if kind == "i4":
            return np.array([self._integer() for _ in range(n)], np.int32)
        tokens = (self._token().decode().replace("NA", "nan") for _ in range(n))
        return np.array([float.fromhex(token) if "x" in token else float(token) for token in tokens])

    def _bytes(self, n: int) -> bytes:
        if self._is_text:
            return _ESCAPE.sub(_unescaped, self._token())
        at = self._advance(n)
        return self._content[at : at + n]

    def _string(self, flags: int) -> str | None:
        """A byte that its encoding lacks is kept as a surrogate, since the object may never be asked for."""
        if flags & 0xFF != Type.STRING:
            raise TypeError("a text is expected")
        if (n := self._integer()) == -1:
            return None
        encoding = "utf-8" if flags & _IS_UTF8 else "cp1252" if flags & _IS_LATIN1 else self._encoding
        return self._bytes(n).decode(encoding, "surrogateescape")

    def _item(self, flags: int | None = None) -> Step:
        flags = self._integer() if flags is None else flags
        value = Value(Type(flags & 0xFF), is_s4=bool(flags & _IS_S4))
        if value.type == Type.REFERENCE:
            return self._references[(flags >> 8 or self._integer()) - 1]
        if value.type in _PAIRED:
            value.data = yield self._pairs(flags)
        elif value.type == Type.ALTREP:
            value.data = (yield self._item()), (yield self._item())
            value.attributes = _tagged((yield self._item()))
        elif value.type not in _CONSTANT:
            value.data = yield self._contents(value, flags)
            if flags & _HAS_ATTRIBUTES:
                value.attributes = _tagged((yield self._item()))
        return value

    def _pairs(self, flags: int) -> Step:
        pairs = []
        while flags & 0xFF in _PAIRED:
            if flags & _HAS_ATTRIBUTES:
                yield self._item()
            tag = (yield self._item()).data if flags & _HAS_TAG else None
            pairs.append((tag, (yield self._item())))
            flags = self._integer()
        last = yield self._item(flags)
        return pairs if last.type == Type.NULL else [*pairs, (None, last)]

    def _contents(self, value: Value, flags: int) -> Step:
        kind, items = value.type, []
        if kind in _NUMBERS:
            return self._numbers(_NUMBERS[kind], self._length() * (1 + (kind == Type.COMPLEX)))
        if kind == Type.CHARACTER:
            return [self._string(self._integer()) for _ in range(self._length())]
        if kind == Type.STRING:
            return self._string(flags)
        if kind in (Type.LIST, Type.EXPRESSION):
            for _ in range(self._length()):
                items.append((yield self._item()))
            return items
        if kind in (Type.SPECIAL, Type.BUILTIN):
            self._bytes(self._integer())
        elif kind == Type.RAW:
            n = self._length()
            for _ in range(n if self._is_text else 1):
                self._bytes(n)
        elif kind == Type.BYTECODE:
            self._integer()
            yield self._bytecode()
        elif kind != Type.S4:
            return (yield self._shared(value))
        return None

    def _shared(self, value: Value) -> Step:
        """The kinds that later items may refer to by number."""
        self._references.append(value)
        if value.type == Type.SYMBOL:
            return self._string(self._integer())
        if value.type in (Type.PERSISTENT, Type.PACKAGE, Type.NAMESPACE):
            self._integer()
            return [self._string(self._integer()) for _ in range(self._length())]
        if value.type == Type.ENVIRONMENT:
            self._integer()
        for _ in range({Type.ENVIRONMENT: 4, Type.POINTER: 2, Type.WEAK_REFERENCE: 0}[value.type]):
            yield self._item()
        return None

    def _bytecode(self) -> Step:
        yield self._item()
        for _ in range(self._length()):
            kind = self._integer()
            yield self._bytecode() if kind == Type.BYTECODE else self._code_constant(kind)

    def _code_constant(self, kind: int) -> Step:
        while kind in _CODE_PAIRS or kind == Type.CODE_DEFINITION:
            if kind == Type.CODE_DEFINITION:
                _, kind = self._integer(), self._integer()
            if kind in (Type.ATTRIBUTED_PAIRS, Type.ATTRIBUTED_CALL):
                yield self._item()
            yield self._item()
            yield self._code_constant(self._integer())
            kind = self._integer()
        if kind == Type.CODE_REFERENCE:
            self._integer()
        else:
            yield self._item()


def _unescaped(escape: "re.Match[bytes]") -> bytes:
    code = escape[1]
    return bytes([int(code, 8) if code.isdigit() else _ESCAPED.get(code[0], code[0])])


def _tagged(pairs: Value) -> dict[str, Value]:
    return dict(pairs.data or ())

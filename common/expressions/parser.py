"""Expression text to a postfix program.

    parse_expression(b"@n * 2", settings).program   # (Property(b"n"), 2.0, Call("*", 2))

Precedence is RediSearch's. From the loosest: `&&` and `||`; `!`; the comparisons; `+` and `-`;
then `*`, `/`, `%` and `^` together. Operators of one level apply from the left.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from common.errors import CommandError, shown
from common.expressions.functions import FUNCTIONS
from common.generated.aggregate_pb2 import FunctionCall, Instruction
from common.query.scanner import unescape
from common.settings import Settings


@dataclass(frozen=True)
class Property:
    name: bytes


@dataclass(frozen=True)
class MatchedTerms:
    """The column that `matched_terms` takes as a hidden first argument."""


@dataclass(frozen=True)
class Call:
    name: str
    arguments: int


Input: TypeAlias = Property | MatchedTerms
Item: TypeAlias = float | bytes | Input | Call | None


@dataclass(frozen=True)
class Expression:
    text: bytes
    program: tuple[Item, ...]

    def bind(self, column_of: Callable[[Input], int | None]) -> list[Instruction]:
        """The program over numbered columns. An input that has no column is null."""
        return [_instruction(item, column_of) for item in self.program]


def _instruction(item: Item, column_of: Callable[[Input], int | None]) -> Instruction:
    if isinstance(item, float):
        return Instruction(number=item)
    if isinstance(item, bytes):
        return Instruction(text=item)
    if isinstance(item, Call):
        return Instruction(call=FunctionCall(name=item.name, arguments=item.arguments))
    column = None if item is None else column_of(item)
    return Instruction(null=True) if column is None else Instruction(column=column)


def parse_expression(text: bytes, settings: Settings) -> Expression:
    parser = _Parser(text, settings.max_nesting)
    try:
        parser.operation(_LOOSEST, 0)
    except RecursionError:
        raise parser.too_deep() from None
    parser.expect("end")
    return Expression(text, tuple(parser.program))


_TOKEN = re.compile(
    rb"""\s*+(?:
      (?P<number>(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?)
    | (?P<string>"(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+')
    | @(?P<property>(?:[\w\x80-\xff]|\\.)++)
    | \$?(?P<symbol>[A-Za-z_]\w*+)
    | (?P<operator>&&|\|\||[=!<>]=|[-+*/%^<>!(),])
    | (?P<end>\Z)
    | (?P<stray>.)
    )""",
    re.VERBOSE | re.DOTALL,
)
_CONSTANTS: dict[bytes, float | None] = {b"NULL": None, b"inf": float("inf")}

_LOOSEST, _COMPARISON, _SUM, _PRODUCT, _SIGN = range(5)
_PRECEDENCE = {
    **dict.fromkeys(("&&", "||"), _LOOSEST),
    **dict.fromkeys(("==", "!=", "<", "<=", ">", ">="), _COMPARISON),
    **dict.fromkeys(("+", "-"), _SUM),
    **dict.fromkeys(("*", "/", "%", "^"), _PRODUCT),
}
# For each prefix: its function, and the loosest operator that its operand takes in.
_PREFIXES = {"!": ("!", _COMPARISON), "-": ("0-", _SIGN), "+": ("0+", _SIGN)}


class _Token(NamedTuple):
    kind: str  # an operator is its own kind
    text: bytes


class _Parser:
    def __init__(self, text: bytes, max_nesting: int) -> None:
        self.program: list[Item] = []
        self._matches = _TOKEN.finditer(text)
        self._max_nesting = max_nesting
        # A syntax error gives the offset of the last token, and the last one that was a word.
        self._offset = 0
        self._near = b""
        self._token = self._read()

    def operation(self, loosest: int, depth: int) -> None:
        self._operand(depth)
        while (precedence := _PRECEDENCE.get(self._token.kind, -1)) >= loosest:
            operator = self._advance().kind
            self.operation(precedence + 1, depth)
            self.program.append(Call(operator, 2))

    def expect(self, kind: str) -> None:
        if not self._accept(kind):
            raise self._syntax_error()

    def too_deep(self) -> CommandError:
        return CommandError(f"Expression is nested too deeply: MAX_NESTING is {self._max_nesting}")

    def _operand(self, depth: int) -> None:
        if depth > self._max_nesting:
            raise self.too_deep()
        kind, text = self._token
        if kind not in ("number", "string", "property", "symbol", "(", *_PREFIXES):
            raise self._syntax_error()
        self._advance()
        if kind == "number":
            self.program.append(float(text))
        elif kind == "string":
            self.program.append(unescape(text))
        elif kind == "property":
            self.program.append(Property(unescape(text)))
        elif kind == "(":
            self.operation(_LOOSEST, depth + 1)
            self.expect(")")
        elif kind in _PREFIXES:
            function, loosest = _PREFIXES[kind]
            self.operation(loosest, depth + 1)
            self.program.append(Call(function, 1))
        elif self._accept("("):
            self._call(text, depth + 1)
        elif text in _CONSTANTS:
            self.program.append(_CONSTANTS[text])
        else:
            raise CommandError(f"Unknown symbol '{shown(text)}'")

    def _call(self, spelling: bytes, depth: int) -> None:
        name = spelling.decode().lower()
        if name == "matched_terms":
            self.program.append(MatchedTerms())
        literals: list[bytes | None] = []
        while not self._accept(")"):
            if literals:
                self.expect(",")
            self.operation(_LOOSEST, depth)
            last = self.program[-1]
            literals.append(last if isinstance(last, bytes) else None)
        if name not in FUNCTIONS:
            raise CommandError(f"Unknown function name '{shown(spelling)}'")
        FUNCTIONS[name].validate(name, literals)
        self.program.append(Call(name, len(literals) + (name == "matched_terms")))

    def _accept(self, kind: str) -> bool:
        found = self._token.kind == kind
        if found and kind != "end":
            self._advance()
        return found

    def _advance(self) -> _Token:
        token, self._token = self._token, self._read()
        return token

    def _read(self) -> _Token:
        match = next(self._matches)
        kind = str(match.lastgroup)
        text = match[kind][1:-1] if kind == "string" else match[kind]
        if kind != "end":
            self._offset = match.end() - len(match[0].lstrip())
        if kind in ("number", "string", "property", "symbol"):
            self._near = text
        return _Token(text.decode() if kind == "operator" else kind, text)

    def _syntax_error(self) -> CommandError:
        if self._token.kind == "stray":  # RediSearch points at what follows it
            self._advance()
        return CommandError(f"Syntax error at offset {self._offset} near '{shown(self._near)}'")

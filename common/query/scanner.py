"""Tokens, read one at a time, because what a byte means depends on the clause that it is in."""

import re
from collections.abc import Mapping
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from common.errors import CommandError, shown
from common.settings import Settings

_OPERATORS = b'"$%()*-:;@[]{|}~'
_ESCAPE = re.compile(rb"\\([!-/:-@\[-`{-~\s])")
_COMPARISON = re.compile(rb"\s*(==|!=|>=|<=|>|<)")
DOUBLE_QUOTED = rb'"(?:[^"\\]|\\.)*+"'
SINGLE_QUOTED = rb"'(?:[^'\\]|\\.)*+'"


class Kind(Enum):
    WORD = auto()
    NUMBER = auto()
    PARAMETER = auto()  # $name
    STARRED = auto()  # hel*, *llo, *ell*, h*o
    WILDCARD = auto()  # w'h?l*'
    QUOTED = auto()  # from dialect 2, a whole "phrase"
    SINGLE_QUOTED = auto()
    FIELD = auto()  # @name
    ISMISSING = auto()
    ARROW = auto()  # => before attributes
    KNN_ARROW = auto()
    END = auto()
    QUOTE = b'"'
    PERCENT = b"%"
    OPEN = b"("
    CLOSE = b")"
    STAR = b"*"
    MINUS = b"-"
    COLON = b":"
    SEMICOLON = b";"
    OPEN_SQUARE = b"["
    CLOSE_SQUARE = b"]"
    OPEN_BRACE = b"{"
    CLOSE_BRACE = b"}"
    BAR = b"|"
    TILDE = b"~"


_KINDS = {kind.value if isinstance(kind.value, bytes) else kind.name: kind for kind in Kind}


class Token(NamedTuple):
    kind: Kind
    text: bytes
    offset: int


def unescape(text: bytes) -> bytes:
    """Drop each backslash that quotes punctuation or a blank."""
    return _ESCAPE.sub(rb"\1", text) if b"\\" in text else text


def _word_pattern(inner: bytes) -> bytes:
    """A word, which may also hold the punctuation in `inner`."""
    extra = rb"|(?!=>)[%b]" % re.escape(inner) if inner else b""
    return rb"(?:[\w\x80-\xff]+|\\[!-/:-@\[-`{-~\s]%b)++" % extra


@lru_cache(maxsize=64)
def _token_pattern(first_dialect: bool, inner: bytes, bracketed: bool) -> re.Pattern[bytes]:
    name = _word_pattern(b"")
    word = _word_pattern(bytes(byte for byte in inner if byte not in _OPERATORS))
    sign = b"-?" if first_dialect else b"[-+]?"
    digits = rb"(?:\d+(?:\.\d+)?|\.\d+)" if bracketed else rb"\d+(?:\.\d+)?"
    number = rb"%b%b(?:[eE]%b\d+)?" % (sign, digits, sign)
    infinity = rb"[-+]?%b(?!%b)" % (b"inf" if first_dialect else b"(?i:inf)", word)
    # Digits that run on into letters are a word, unless a sign or a point came first.
    number = rb"(?:(?>%b)(?!%b)|(?=[-+.]|\d+\.\d|\d+[eE][-+]\d)%b|%b)" % (
        (number, word, number, infinity)
    )
    affix = rb"%b|%b|\$%b" % (number, word, name)
    forms = []
    if not first_dialect:
        affix += b"|" + DOUBLE_QUOTED
        forms += [
            rb"(?P<WILDCARD>w(?!'')%b)" % SINGLE_QUOTED,
            rb"(?P<ISMISSING>(?i:ismissing)(?=\s*\())",
        ]
    forms += [
        rb"(?P<STARRED>\*?%b(?:\*%b)++\*?|\*?(?:%b)\*|\*(?:%b))" % (word, word, affix, affix),
        rb"(?P<NUMBER>%b)" % number,
    ]
    if not first_dialect:
        forms += [rb"(?P<QUOTED>%b|'')" % DOUBLE_QUOTED, rb"(?P<SINGLE_QUOTED>%b)" % SINGLE_QUOTED]
    forms += [
        rb"(?P<WORD>(?!_(?!%b))%b)" % (word, word),
        rb"(?P<FIELD>@%b)|(?P<PARAMETER>\$%b)" % (name, name),
        rb"(?P<KNN_ARROW>=>(?=\s*\[\s*[^$\s\]]))|(?P<ARROW>=>)",
        rb'["%()*\-:;\[\]{}|~]',
    ]
    return re.compile(b"|".join(forms), re.DOTALL)


def _bare(token: Token) -> bytes:
    """The token's text without the marks around it."""
    match token.kind:
        case Kind.FIELD | Kind.PARAMETER:
            return token.text[1:]
        case Kind.QUOTED | Kind.SINGLE_QUOTED:
            return token.text[1:-1]
        case Kind.WILDCARD:
            return token.text[2:-1]
        case Kind.STARRED:
            return token.text.strip(b'*$"')
    return token.text


class Scanner:
    """`token` is the next one to be taken. Punctuation with no meaning only separates."""

    def __init__(
        self,
        text: bytes,
        dialect: int,
        parameters: Mapping[bytes, bytes],
        settings: Settings,
        inner: bytes,
    ) -> None:
        self.text = text
        self.first_dialect = dialect == 1
        self.position = 0
        self._parameters = parameters
        self._limit = settings.max_query_tokens
        self._count = 0
        self._outside = _token_pattern(self.first_dialect, inner, False)
        self._pattern = self._outside
        self._near = b""
        self.token = Token(Kind.END, b"", 0)
        self.take()

    def take(self) -> Token:
        taken = self.token
        if taken.kind in (Kind.OPEN_SQUARE, Kind.OPEN_BRACE, Kind.FIELD):
            self._pattern = _token_pattern(self.first_dialect, b"", True)
        elif taken.kind in (Kind.CLOSE_SQUARE, Kind.CLOSE_BRACE):
            self._pattern = self._outside
        self._previous_offset, self._previous_end = taken.offset, self.position
        match = self._pattern.search(self.text, self.position)
        if match is None:
            self.position = len(self.text)
            self.token = Token(Kind.END, b"", taken.offset)
            return taken
        self.count()
        self.position = match.end()
        self.token = token = Token(_KINDS[match.lastgroup or match[0]], match[0], match.start())
        if token.kind in (Kind.ARROW, Kind.KNN_ARROW):
            self._near = self.text[token.offset + 1 : token.offset + 3]
        elif match.lastgroup:
            self._near = _bare(token)
        return taken

    def expect_before_text(self, kind: Kind, wanted: str) -> None:
        """Take the token that ends a field's name: running text follows it."""
        self._pattern = self._outside
        self.expect(kind, wanted)

    def rescan_as_text(self) -> None:
        """The current token turned out to lie beyond the clause that it was read in."""
        if self.token.kind is not Kind.END:
            self.position = self._previous_end
            self.token = Token(Kind.END, b"", self._previous_offset)
            self._pattern = self._outside
            self.take()

    def resume(self, position: int, near: bytes) -> None:
        """Go on after a stretch that the parser has read by itself."""
        self.position = position
        self._near = near
        self.token = Token(Kind.CLOSE_BRACE, b"}", position - 1)
        self.take()

    def comparison(self) -> bytes | None:
        """Step over the operator that follows the current token, if one does."""
        match = None if self.first_dialect else _COMPARISON.match(self.text, self.position)
        if match is None:
            return None
        self.position = match.end()
        return match[1]

    def count(self) -> None:
        self._count += 1
        if self._count > self._limit:
            raise CommandError(f"The query has more than {self._limit} tokens (MAX_QUERY_TOKENS)")

    def accept(self, kind: Kind) -> bool:
        if self.token.kind is not kind:
            return False
        self.take()
        return True

    def expect(self, kind: Kind, wanted: str) -> Token:
        if self.token.kind is not kind:
            raise self.error(f"expected {wanted}")
        return self.take()

    def take_value(self, wanted: str) -> bytes:
        """A word, a number, a quoted string or a parameter's value."""
        if self.token.kind is Kind.PARAMETER:
            return self.take_parameter(wanted)[1]
        if self.token.kind not in (Kind.WORD, Kind.NUMBER, Kind.QUOTED):
            raise self.error(f"expected {wanted}")
        return _bare(self.take())

    def take_parameter(self, wanted: str) -> tuple[bytes, bytes]:
        """Its name and its value."""
        if self.token.kind is not Kind.PARAMETER:
            raise self.error(f"expected {wanted}")
        name = self.token.text[1:]
        value = self.parameter(name, self.token.offset)
        self.take()
        return name, value

    def parameter(self, name: bytes, offset: int) -> bytes:
        if self.first_dialect:
            raise syntax_error(offset, name, "parameters need DIALECT 2")
        if name not in self._parameters:
            raise no_such_parameter(name)
        return self._parameters[name]

    def error(self, hint: str) -> CommandError:
        return syntax_error(self.token.offset, self._near, hint)


def syntax_error(offset: int, near: bytes, hint: str) -> CommandError:
    return CommandError(f"Syntax error at offset {offset} near {shown(near)} ({hint})")


def no_such_parameter(name: bytes) -> CommandError:
    return CommandError(f"No such parameter `{shown(name)}`")

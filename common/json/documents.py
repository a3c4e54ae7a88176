"""JSON text to Python values and back.

orjson reads, because it turns integers beyond 64 bits into floats. msgspec writes, because it
spells floats as RedisJSON does (`1e20`, not `1e+20`).
"""

import re
from typing import Any, TypeAlias

import msgspec
import orjson

from common.errors import CommandError

Json: TypeAlias = Any  # dict, list, str, int, float, bool or None

parse = orjson.loads  # for stored text, which is known to be sound
serialize = msgspec.json.Encoder().encode

TYPE_NAMES = {
    dict: "object",
    list: "array",
    str: "string",
    int: "integer",
    float: "number",
    bool: "boolean",
    type(None): "null",
}

_STRING = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"', re.DOTALL)
_STRING_OR_BRACKET = re.compile(_STRING.pattern + rb"|[\[\]{}]", re.DOTALL)
_ONE_KIND_OF_BRACKET = bytes.maketrans(b"{}", b"[]")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))

# The parser's complaint, the words that clients know it by, and how far past it they point.
_FAULTS = (
    ("expected ',' or ']'", "expected `,` or `]`", 1),
    ("expected ',' or '}'", "expected `,` or `}`", 1),
    ("expected ':'", "expected `:`", 1),
    ("expected a string key", "key must be a string", 1),
    ("trailing comma", "trailing comma", 2),
    ("after document", "trailing characters", 1),
    ("invalid literal", "expected ident", 2),
    ("escape", "invalid escape", 2),
    ("surrogate", "lone leading surrogate in hex escape", 1),
    ("control character", "control character (\\u0000-\\u001F) found while parsing a string", 1),
    ("infinity", "number out of range", 1),
    ("leading zero", "invalid number", 2),
)


def read_value(text: bytes, max_nesting: int) -> Json:
    """Parse what a client sent."""
    if nests_too_deeply(text, max_nesting):
        raise _fault("recursion limit exceeded", text, _offset_of_level(text, max_nesting))
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise _syntax_error(text, error) from None


def nests_too_deeply(text: bytes, max_nesting: int) -> bool:
    """Whether a value lies `max_nesting` containers deep. Python runs once a level."""
    if text.count(b"[") + text.count(b"{") < max_nesting:
        return False
    brackets = _STRING.sub(b"", text).translate(_ONE_KIND_OF_BRACKET, _NOT_BRACKETS)
    for _ in range(max_nesting - 1):
        brackets, before = brackets.replace(b"[]", b""), brackets
        if len(brackets) == len(before):
            return b"[" * max_nesting in brackets
    return b"[]" in brackets


def _offset_of_level(text: bytes, level: int) -> int:
    depth = 0
    for token in _STRING_OR_BRACKET.finditer(text):
        depth += (token[0] in (b"[", b"{")) - (token[0] in (b"]", b"}"))
        if depth == level:
            return token.end()
    return len(text)


def _syntax_error(text: bytes, error: orjson.JSONDecodeError) -> CommandError:
    if "UTF-8" in error.msg:
        return CommandError("Couldn't parse as UTF-8 string")
    if "end of data" in error.msg or "empty" in error.msg:
        return _fault(f"EOF while parsing {_unfinished(text)}", text, len(text))
    offset = len(text.decode()[: error.pos].encode())
    for complaint, words, skip in _FAULTS:
        if complaint in error.msg:
            return _fault(words, text, offset + skip)
    return _fault("expected value", text, offset + 1)


def _unfinished(text: bytes) -> str:
    """What a truncated text was in the middle of."""
    outline = _STRING.sub(b"0", text).rstrip()
    if b'"' in outline:
        return "a string"
    if outline.endswith((b",", b":")):
        return "a value"
    depth = 0
    for byte in reversed(outline):
        depth += (byte in b"[{") - (byte in b"]}")
        if depth == 1:
            return "a list" if byte in b"[" else "an object"
    return "a value"


def _fault(words: str, text: bytes, end: int) -> CommandError:
    line = text.count(b"\n", 0, end) + 1
    column = end - text.rfind(b"\n", 0, end) - 1
    return CommandError(f"{words} at line {line} column {column}")

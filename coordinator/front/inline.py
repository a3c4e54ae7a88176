"""Inline commands: one line of words, quoted as redis-cli quotes them."""

import re

_WORD = re.compile(
    rb"""\s*+ ([^\s"']*+) (?: "((?:[^"\\]|\\.)*+)" | '((?:\\'|[^'])*+)' )? (?=\s|\Z)""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(rb"\\(?:x([0-9a-fA-F]{2})|(.))", re.DOTALL)
_CONTROLS = {b"n": b"\n", b"r": b"\r", b"t": b"\t", b"b": b"\b", b"a": b"\a"}


def split_inline(line: bytes) -> list[bytes] | None:
    """The line's words, or None if its quotes do not balance."""
    words = []
    line = line.rstrip()
    position = 0
    while position < len(line):
        if not (found := _WORD.match(line, position)):
            return None
        bare, double_quoted, single_quoted = found.groups(b"")
        quoted = _ESCAPE.sub(_unescape, double_quoted) + single_quoted.replace(b"\\'", b"'")
        words.append(bare + quoted)
        position = found.end()
    return words


def _unescape(escape: re.Match[bytes]) -> bytes:
    digits, letter = escape.groups()
    return bytes([int(digits, 16)]) if digits else _CONTROLS.get(letter, letter)

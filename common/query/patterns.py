"""The ways to write a term that stands for many."""

import re

from common.query.scanner import Scanner, unescape
from common.query.tree import Form, Pattern

_RUN = re.compile(rb"(?:[^*\\]|\\.?)++|\*", re.DOTALL)
_SPECIAL = re.compile(rb"[*?\\]")


def quote_wildcards(text: bytes) -> bytes:
    return _SPECIAL.sub(rb"\\\g<0>", text)


def has_star(text: bytes) -> bool:
    return b"*" in text and b"*" in _RUN.findall(text)


def starred(text: bytes, scanner: Scanner, offset: int) -> Pattern:
    """`hel*`, `*llo`, `*ell*` or `h*o`. All but the last may be quoted or a parameter."""
    if quoted := re.fullmatch(rb'(\*?)"(.*)"(\*?)', text, re.DOTALL):
        return _affix(unescape(quoted[2]), bool(quoted[1]), bool(quoted[3]))
    runs = _RUN.findall(text)
    literals = [run for run in runs if run != b"*"]
    if len(literals) != 1:
        quoted_runs = (run if run == b"*" else quote_wildcards(unescape(run)) for run in runs)
        return Pattern(Form.WILDCARD, b"".join(quoted_runs))
    (literal,) = literals
    if literal.startswith(b"$"):
        literal = scanner.parameter(literal[1:], offset)
    return _affix(unescape(literal), runs[0] == b"*", runs[-1] == b"*")


def _affix(text: bytes, star_before: bool, star_after: bool) -> Pattern:
    if not star_before:
        return Pattern(Form.PREFIX, text)
    return Pattern(Form.INFIX if star_after else Form.SUFFIX, text)


def wildcard(text: bytes, scanner: Scanner, offset: int) -> Pattern:
    """`w'h?l*'` or `w'$name'`."""
    body = text[2:-1]
    if re.fullmatch(rb"\$[\w\x80-\xff]+", body):
        body = scanner.parameter(body[1:], offset)
    return Pattern(Form.WILDCARD, body)

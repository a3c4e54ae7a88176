"""`@field:{tag | tag}`. Text up to an unescaped bar or closing brace is the tag."""

import re

from common.query.patterns import has_star, starred, wildcard
from common.query.scanner import DOUBLE_QUOTED, SINGLE_QUOTED, Scanner, syntax_error, unescape
from common.query.tree import Node, Tag, Tags

# Quotes count only around a whole piece, so the apostrophe in `rock 'n roll` is text.
_PIECE = re.compile(
    rb"(\s*+)(?:(\*?%b\*?|w?%b)(?=[\s|}]|$)|((?:[^\s|}\\]|\\.?)++))"
    % (DOUBLE_QUOTED, SINGLE_QUOTED),
    re.DOTALL,
)
_PARAMETER = re.compile(rb"\$([\w\x80-\xff]+)")
_ENDING = re.compile(rb"\s*+(\||}|$)")
_MORE_BRACES = re.compile(rb"(?:\s*})*+")


def read_tags(scanner: Scanner, name: bytes) -> Tags:
    """The scanner's token is the opening brace."""
    text, position = scanner.text, scanner.position
    tags: list[Node] = []
    near = name
    while True:
        pieces = []
        while piece := _PIECE.match(text, position):
            scanner.count()
            pieces.append(piece)
            position = piece.end()
        ending = _ENDING.match(text, position)
        assert ending is not None
        if not pieces:
            raise syntax_error(min(ending.start(1), len(text) - 1), near, "expected a tag")
        tags.append(_tag(pieces, scanner, near))
        near = pieces[-1][0].strip()
        position = ending.end()
        if ending[1] == b"}":
            break
        if not ending[1]:
            if scanner.first_dialect:
                break
            raise syntax_error(pieces[-1].end(1), near, "expected } after the last tag")
    if scanner.first_dialect and (braces := _MORE_BRACES.match(text, position)):
        position = braces.end()
    scanner.resume(position, near)
    return Tags(tags, name)


def _tag(pieces: list[re.Match[bytes]], scanner: Scanner, near: bytes) -> Node:
    offset = pieces[0].end(1)
    written = scanner.text[offset : pieces[-1].end()]
    if len(pieces) == 1 and pieces[0][2]:
        if written.startswith(b"w"):
            return wildcard(written, scanner, offset)
        if written.startswith(b"*") or written.endswith(b"*"):
            return starred(written, scanner, offset)
    elif any(piece[3] and has_star(piece[3]) for piece in pieces):
        if not written.strip(b"*"):
            raise syntax_error(offset, near, "a tag needs some text beside *")
        return starred(written, scanner, offset)
    values = [_value(piece, scanner) for piece in pieces]
    gaps = [b"", *(piece[1] for piece in pieces[1:])]
    joined = b"".join(gap + value for gap, value in zip(gaps, values, strict=True))
    return Tag(unescape(joined), tuple(values))


def _value(piece: re.Match[bytes], scanner: Scanner) -> bytes:
    if piece[2]:
        return piece[2][1:-1] if piece[2][0] in b"'\"" else piece[2]
    if parameter := _PARAMETER.fullmatch(piece[3]):
        return scanner.parameter(parameter[1], piece.start(3))
    return piece[3]

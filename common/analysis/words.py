"""Splitting text into words. The index's kernel is tested against `split_words`."""

import re
from functools import lru_cache
from typing import NamedTuple

from common.analysis.chinese import CHINESE, chinese_pieces
from common.analysis.folding import fold
from common.schema import TextOptions

DEFAULT_PUNCTUATION = b"!\"#$%&'()*+,-./:;<=>?@[]^`{|}~"
DEFAULT_STOP_WORDS = (
    *(b"a", b"is", b"the", b"an", b"and", b"are", b"as", b"at", b"be", b"but", b"by", b"for"),
    *(b"if", b"in", b"into", b"it", b"no", b"not", b"of", b"on", b"or", b"such", b"that"),
    *(b"their", b"then", b"there", b"these", b"they", b"this", b"to", b"was", b"will", b"with"),
)

_BLANKS = bytes(range(ord(" ") + 1)) + b"\x7f"
_ESCAPE = re.compile(rb"\\(.?)", re.DOTALL)


class Word(NamedTuple):
    text: bytes  # folded, and without its escapes
    start: int  # byte offsets into the original text
    end: int


def separators(options: TextOptions) -> bytes:
    """For each byte value, 1 if it ends a word. A backslash never does: it quotes the next byte."""
    return _separators(options.punctuation)


@lru_cache(maxsize=256)
def _separators(punctuation: bytes | None) -> bytes:
    ending = _BLANKS + (DEFAULT_PUNCTUATION if punctuation is None else punctuation)
    return bytes(byte in ending and byte != ord("\\") for byte in range(256))


@lru_cache(maxsize=256)
def _word_pattern(punctuation: bytes | None) -> re.Pattern[bytes]:
    ending = bytes(byte for byte, ends in enumerate(_separators(punctuation)) if ends)
    return re.compile(rb"(?:[^%b\\]+|\\.)+" % re.escape(ending), re.DOTALL)


def split_words(text: bytes, options: TextOptions, language: str | None = None) -> list[Word]:
    """Every word of `text`, stop words included. `language` is the document's or the query's."""
    pattern = _word_pattern(options.punctuation)
    chinese = (options.language or language) == CHINESE
    return [
        Word(fold(_unescaped(match[0]), options.fold_accents), *match.span())
        for start, end in (chinese_pieces(text) if chinese else [(0, len(text))])
        for match in pattern.finditer(text, start, end)
    ]


def _unescaped(word: bytes) -> bytes:
    return _ESCAPE.sub(rb"\1", word) if b"\\" in word else word


def stop_words(options: TextOptions) -> frozenset[bytes]:
    """The folded words that are neither indexed nor counted as positions."""
    return _stop_words(options.stop_words, options.fold_accents)


@lru_cache(maxsize=256)
def _stop_words(listed: tuple[bytes, ...] | None, accents: bool) -> frozenset[bytes]:
    words = DEFAULT_STOP_WORDS if listed is None else listed
    return frozenset(fold(word, accents) for word in words)

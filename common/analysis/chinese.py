"""Chinese is written without spaces, so a dictionary finds where its words end."""

import hashlib
import re
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

CHINESE = "chinese"

_HAN = "\u3007\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U000323af"
_PUNCTUATION = (
    "\u00b7\u2000-\u206f\u3000-\u3004\u3008-\u3020\ufe10-\ufe1f\ufe30-\ufe6f"
    "\uff01-\uff0f\uff1a-\uff20\uff3b-\uff40\uff5b-\uff65"
)
# Letters and digits stay in a run, because dictionary words hold them (T恤, 卡拉OK).
_RUN = re.compile(
    rf"\\[^{_HAN}]|(?P<gap>\\|[{_PUNCTUATION}]+)|(?P<run>[{_HAN}A-Za-z0-9]+)", re.DOTALL
)

_user_words: dict[str, int | None] = {}


def use_chinese_dictionary(path: Path) -> None:
    """Add the operator's words: one a line, each with an optional frequency, in UTF-8."""
    for number, line in enumerate(path.read_text(encoding="utf-8-sig").splitlines(), 1):
        match line.split():
            case []:
                pass
            case [word]:
                _user_words[word] = None
            case [word, frequency] | [word, frequency, _] if frequency.isdecimal():
                _user_words[word] = int(frequency)
            case _:
                raise ValueError(f"{path}, line {number}: expected a word and an optional number")
    _segmenter.cache_clear()


def dictionary_digest() -> str:
    """Changes with the operator's words, as the terms of Chinese text do. Empty without any."""
    return hashlib.sha256(repr(_user_words).encode()).hexdigest()[:16] if _user_words else ""


@cache
def _segmenter() -> Any:
    import rjieba

    for word, frequency in _user_words.items():
        rjieba.add_word(word, frequency, None)
    return rjieba


def separate_chinese(text: bytes) -> bytes:
    """The text with spaces between its Chinese words and in place of Chinese punctuation."""
    return b" ".join(text[start:end] for start, end in chinese_pieces(text))


def chinese_pieces(text: bytes) -> list[tuple[int, int]]:
    """Byte ranges that no word crosses. Text in other scripts is left for the usual splitting."""
    if text.isascii():
        return [(0, len(text))]
    decoded = text.decode(errors="surrogateescape")
    pieces = []
    offset = 0
    edges = [0, *(edge for gap in _gaps(decoded) for edge in gap), len(decoded)]
    for number, (start, end) in enumerate(pairwise(edges)):
        size = len(decoded[start:end].encode(errors="surrogateescape"))
        if size and number % 2 == 0:
            pieces.append((offset, offset + size))
        offset += size
    return pieces


def _gaps(text: str) -> Iterator[tuple[int, int]]:
    """What lies between pieces, in characters: punctuation, or nothing at a word's edge."""
    for match in _RUN.finditer(text):
        if match["gap"]:
            yield match.span()
        elif (run := match["run"]) and not run.isascii():
            position = match.start()
            # Guessing at unknown words depends on their neighbours, so a query could be cut
            # otherwise than the document that holds it.
            for word in _segmenter().cut(run, False):
                end = position + len(word)
                if not word.isascii():
                    yield position, position
                    yield end, end
                position = end

"""Marking the matched words of a text, and cutting it down to the passages around them.

Sizes follow RediSearch's observed behaviour, which counts context in bytes, at six to a word.
"""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from common.generated import search_pb2

_WORD_SIZE = 6
_MAX_GAP = 8  # matches further apart than this many words go in separate fragments
_BLANK_RUN = re.compile(rb"\s+")


class Mark(NamedTuple):
    """A word that the query matched."""

    start: int  # byte offsets
    end: int
    position: int  # in words, not counting stop words
    term: int  # which of the query's terms


@dataclass(frozen=True)
class Tags:
    open: bytes = b""
    close: bytes = b""


@dataclass(frozen=True)
class MarkedText:
    text: bytes
    marks: Sequence[Mark]
    separators: bytes  # for each byte value, 1 if it ends a word
    edges: Sequence[int] = ()  # where words start and end, for text written without spaces

    def highlighted(self, tags: Tags) -> bytes:
        return self._tagged(0, len(self.text), self.marks, tags)

    def summary(self, options: search_pb2.Summary, tags: Tags, idf: Sequence[float]) -> bytes:
        """The fragments with the rarest terms, each followed by the separator."""
        fragments = _fragments(self.marks)
        best = sorted(fragments, key=lambda marks: -sum(idf[t] for t in {m.term for m in marks}))
        chosen = sorted(best[: options.fragments])
        # Context stops at a neighbouring fragment's matches.
        floors = [0, *(marks[-1].end for marks in chosen)]
        ceilings = [*(marks[0].start for marks in chosen), len(self.text) - 1][1:]
        passages = []
        for marks, floor, ceiling in zip(chosen, floors, ceilings, strict=False):
            start, end = self._with_context(marks, options.length, floor, ceiling)
            passages.append(_BLANK_RUN.sub(b" ", self._tagged(start, end, marks, tags)))
        return b"".join(passage + options.separator for passage in passages)

    def opening(self, options: search_pb2.Summary) -> bytes:
        """What stands in for the summary of a text without a match."""
        size = (options.length * options.fragments + 1) * _WORD_SIZE
        if self.edges:
            return _BLANK_RUN.sub(b" ", self.text[: self._edge_before(size)]).rstrip()
        head = _BLANK_RUN.sub(b" ", self.text[:size])
        end = len(head) - 1
        while end > 0 and not self.separators[head[end]]:
            end -= 1
        return head[: _character_end(head, end + 1)].rstrip()

    def _with_context(
        self, marks: Sequence[Mark], length: int, floor: int, ceiling: int
    ) -> tuple[int, int]:
        first, last = marks[0].start, marks[-1].end
        spare = length - (marks[-1].position - marks[0].position + 1 - len(marks))
        if spare <= 0:
            return first, last
        reach = spare // 2 * _WORD_SIZE
        start = max(first - reach, floor)
        end = min(last + reach, ceiling)
        if self.edges:
            return self.edges[bisect_left(self.edges, start)], self._edge_before(end + 1)
        # Each end gives up the word that it falls in, then the separators next to that word.
        for skipped in (0, 1):
            while start < first and self.separators[self.text[start]] == skipped:
                start += 1
            while end > last and self.separators[self.text[end]] == skipped:
                end -= 1
        return start, _character_end(self.text, end + 1)

    def _edge_before(self, offset: int) -> int:
        return self.edges[max(bisect_right(self.edges, offset) - 1, 0)]

    def _tagged(self, start: int, end: int, marks: Iterable[Mark], tags: Tags) -> bytes:
        parts = []
        for mark in marks:
            word = self.text[mark.start : mark.end]
            parts += [self.text[start : mark.start], tags.open, word, tags.close]
            start = mark.end
        return b"".join([*parts, self.text[start:end]])


def _fragments(marks: Iterable[Mark]) -> list[list[Mark]]:
    fragments: list[list[Mark]] = []
    for mark in marks:
        if fragments and mark.position - fragments[-1][-1].position <= _MAX_GAP:
            fragments[-1].append(mark)
        else:
            fragments.append([mark])
    return fragments


def _character_end(text: bytes, offset: int) -> int:
    """Cutting inside a UTF-8 character would make clients fail to decode the reply."""
    while offset < len(text) and text[offset] & 0xC0 == 0x80:
        offset += 1
    return offset

"""A dictionary of suggestions as it is stored: sorted pages, so that a change rewrites only one.

The key's own record holds two counts. Its part 0 is the directory, which changes only when a page
splits or empties, and its other parts are the pages.
"""

import ctypes
import struct
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import msgspec

from common.analysis import fold
from common.errors import CommandError
from common.parts import part_key
from common.records import Kind, Record
from shard.keyspace.transaction import Transaction

_COUNTS = struct.Struct(">IQ")  # parts, entries
_PAGE_ENTRIES = 128
_PAGE_BYTES = 1 << 15


class Entry(NamedTuple):
    text: str
    score: float
    payload: bytes  # empty when there is none


class Page(msgspec.Struct, array_like=True):
    """Parallel lists, sorted by folded text. Entries that fold alike are never on two pages."""

    folded: list[str] = []
    texts: list[str] = []
    scores: list[float] = []
    payloads: list[bytes] = []

    def columns(self) -> tuple[list[str], list[str], list[float], list[bytes]]:
        return self.folded, self.texts, self.scores, self.payloads

    def position_of(self, folded: str, text: str) -> int | None:
        alike = range(bisect_left(self.folded, folded), bisect_right(self.folded, folded))
        return next((position for position in alike if self.texts[position] == text), None)


class Directory(NamedTuple):
    fences: tuple[str, ...]  # the least folded text that belongs on each page
    numbers: tuple[int, ...]  # each page's part


_decode_page = msgspec.msgpack.Decoder(Page).decode
_decode_directory = lru_cache(maxsize=16)(msgspec.msgpack.Decoder(Directory).decode)
_encode = msgspec.msgpack.Encoder().encode


def folded_form(text: str) -> str:
    return fold(text.encode()).decode()


class Dictionary:
    """One command's view of a key. A key that does not exist yet is created."""

    def __init__(self, transaction: Transaction, key: bytes, record: Record | None) -> None:
        self._transaction = transaction
        self._key = key
        self._pages: dict[int, Page] = {}
        if record is None:
            self._record = Record(Kind.SUGGESTIONS, b"")
            self.size = 0
            self._set_directory(Directory(("",), (1,)))
            self._write(1, _encode(Page()))
        else:
            self._record = record
            self.size = size_of(record)
            self._directory = _decode_directory(self._read(0))

    def add(self, entry: Entry, increment: bool) -> None:
        """An entry that is there already keeps its payload, unless it is given another."""
        folded = folded_form(entry.text)
        place = self._place_of(folded)
        page = self._page(place)
        position = page.position_of(folded, entry.text)
        if position is None:
            position = bisect_right(page.folded, folded)
            page.folded.insert(position, folded)
            page.texts.insert(position, entry.text)
            page.scores.insert(position, _single(entry.score))
            page.payloads.insert(position, entry.payload)
            self.size += 1
        else:
            before = page.scores[position] if increment else 0
            page.scores[position] = _single(before + _single(entry.score))
            page.payloads[position] = entry.payload or page.payloads[position]
        self._store(place, page)

    def remove(self, text: str) -> bool:
        folded = folded_form(text)
        place = self._place_of(folded)
        page = self._page(place)
        position = page.position_of(folded, text)
        if position is None:
            return False
        for column in page.columns():
            del column[position]
        self.size -= 1
        if page.folded or place == 0:
            self._store(place, page)
        else:
            self._drop(place)
        return True

    def first_from(self, least: str) -> str | None:
        """The first folded text that is not below `least`."""
        for place in range(self._place_of(least), len(self._directory.numbers)):
            folded = self._page(place).folded
            if (position := bisect_left(folded, least)) < len(folded):
                return folded[position]
        return None

    def spans(self, least: str, beyond: str) -> Iterator[tuple[Page, int, int]]:
        """Each page's positions whose folded text is at least `least` and below `beyond`."""
        for place in range(self._place_of(least), bisect_left(self._directory.fences, beyond)):
            page = self._page(place)
            yield page, bisect_left(page.folded, least), bisect_left(page.folded, beyond)

    def _place_of(self, folded: str) -> int:
        return bisect_right(self._directory.fences, folded) - 1

    def _page(self, place: int) -> Page:
        number = self._directory.numbers[place]
        if number not in self._pages:
            self._pages[number] = _decode_page(self._read(number))
        return self._pages[number]

    def _store(self, place: int, page: Page) -> None:
        fences, numbers = self._directory
        encoded = _encode(page)
        full = len(page.folded) > _PAGE_ENTRIES or len(encoded) > _PAGE_BYTES
        middle = bisect_left(page.folded, page.folded[len(page.folded) // 2]) if full else 0
        if middle:
            after, added = place + 1, len(numbers) + 1
            self._set_directory(
                Directory(
                    (*fences[:after], page.folded[middle], *fences[after:]),
                    (*numbers[:after], added, *numbers[after:]),
                )
            )
            self._write(added, _encode([column[middle:] for column in page.columns()]))
            encoded = _encode([column[:middle] for column in page.columns()])
        else:
            self._write_counts()
        self._write(numbers[place], encoded)

    def _drop(self, place: int) -> None:
        """The last part takes the dropped page's number, since parts are counted, not listed."""
        fences, numbers = self._directory
        freed, last = numbers[place], len(numbers)
        self._write(freed, self._read(last))
        kept = (freed if n == last else n for n in numbers[:place] + numbers[place + 1 :])
        self._set_directory(Directory(fences[:place] + fences[place + 1 :], tuple(kept)))

    def _set_directory(self, directory: Directory) -> None:
        self._directory = directory
        self._write_counts()
        self._write(0, _encode(directory))

    def _write_counts(self) -> None:
        counts = _COUNTS.pack(len(self._directory.numbers) + 1, self.size)
        self._transaction.put(self._key, self._record._replace(value=counts))

    def _read(self, number: int) -> bytes:
        part = self._transaction.get(part_key(self._key, number))
        if part is None or part.kind != Kind.PART:
            raise CommandError("ERR A part of this suggestion dictionary is gone: load it again")
        return part.value

    def _write(self, number: int, value: bytes) -> None:
        self._transaction.put(part_key(self._key, number), Record(Kind.PART, value))


def size_of(record: Record) -> int:
    size: int = _COUNTS.unpack(record.value)[1]
    return size


def _single(score: float) -> float:
    """Scores have single precision, as in RediSearch."""
    return ctypes.c_float(score).value

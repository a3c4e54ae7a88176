"""A key's stored form.

A hash's value is its fields and values as alternating RESP bulk strings, with no header. Replies
and kernels can then copy from it without decoding it. A JSON document's value is compact UTF-8.
"""

from collections.abc import Mapping
from enum import IntEnum
from itertools import chain
from typing import Any, NamedTuple

import hiredis


class Kind(IntEnum):
    """These numbers are stored."""

    HASH = 0
    JSON = 1
    STRING = 2
    SET = 3
    SORTED_SET = 4
    SUGGESTIONS = 5
    PART = 6  # a piece of another key's value, which no command sees as a key


class Record(NamedTuple):
    kind: int
    value: bytes
    stamp: int = 0  # of the write that last changed the value, which orders ties
    expires_at: int | None = None  # Unix milliseconds
    field_expiry: bytes | None = None  # the deadlines of a hash's fields


class Row(NamedTuple):
    """One version of a key's value, as an index sees it."""

    serial: int  # given by the shard's store: it only grows, and a rewrite takes a new one
    key: bytes
    slot: int
    kind: int
    value: bytes
    stamp: int


def pack_strings(strings: tuple[bytes, ...]) -> bytes:
    packed: bytes = hiredis.pack_command(strings)  # type: ignore[arg-type]
    return packed[packed.index(b"\n") + 1 :]


def _unpack(packed: bytes) -> list[Any]:
    reader = hiredis.Reader()
    reader.feed(packed)
    return list(iter(reader.gets, False))


def unpack_strings(packed: bytes) -> list[bytes]:
    return _unpack(packed)


def unpack_requests(packed: bytes) -> list[list[bytes]]:
    """Arrays of bulk strings, which are known to be sound."""
    return _unpack(packed)


def pack_hash(fields: Mapping[bytes, bytes]) -> bytes:
    return pack_strings(tuple(chain.from_iterable(fields.items())))


def unpack_hash(value: bytes) -> dict[bytes, bytes]:
    strings = unpack_strings(value)
    return dict(zip(strings[::2], strings[1::2], strict=True))

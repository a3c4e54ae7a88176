"""A value too large to rewrite on each change is kept in parts.

A part is an ordinary record in its owner's slot, so it is journalled, moved and backed up as any
other is. Clients never see it. The owner's value starts with the number of its parts.
"""

from binascii import crc_hqx
from functools import cache

from common.records import Kind, Record
from common.slots import SLOT_COUNT, slot_of

COUNT_SIZE = 4


def part_count(record: Record | None) -> int:
    if record is None or record.kind != Kind.SUGGESTIONS:
        return 0
    return int.from_bytes(record.value[:COUNT_SIZE])


def part_key(owner: bytes, number: int) -> bytes:
    """The first bytes are not UTF-8, which keeps it apart from the keys that people choose."""
    return b"\xff\xfepart{%b}%d:%b" % (_hash_tags()[slot_of(owner)], number, owner)


def orphans(owner: bytes, old: Record | None, new: Record | None) -> list[bytes]:
    """The keys of the parts that go when `new` takes the place of `old`."""
    return [part_key(owner, number) for number in range(part_count(new), part_count(old))]


@cache
def _hash_tags() -> dict[int, bytes]:
    """A hash tag for each slot. Of the four two-byte strings in each, some have no brace."""
    pairs = (number.to_bytes(2) for number in range(1 << 16))
    return {crc_hqx(pair, 0) % SLOT_COUNT: pair for pair in pairs if b"}" not in pair}

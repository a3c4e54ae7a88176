"""What the coordinator and a shard share of FT.ADD, which writes a hash on an index's behalf."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import repeat

from common.records import pack_hash

# A NOSAVE document is stored all the same, since indexes are rebuilt from the store. This first
# field keeps its content out of replies.
UNSAVED = {b"__nosave": b"1"}
_UNSAVED_START = pack_hash(UNSAVED)


def is_unsaved(value: bytes) -> bool:
    return value.startswith(_UNSAVED_START)


def any_unsaved(values: Iterable[bytes]) -> bool:
    return any(map(bytes.startswith, values, repeat(_UNSAVED_START)))


@dataclass(frozen=True)
class Addition:
    index: bytes
    fields: dict[bytes, bytes]
    replace: bool = False
    partial: bool = False
    create: bool = True
    save: bool = True
    condition: bytes | None = None

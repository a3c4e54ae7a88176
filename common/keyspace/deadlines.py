"""The deadlines of a hash's fields, in Unix milliseconds, as `Record.field_expiry` stores them.

A key or a field is gone once `now >= deadline`.
"""

import msgspec

from common.records import Record, pack_hash, unpack_hash

_DECODER = msgspec.msgpack.Decoder(dict[bytes, int])


def pack_deadlines(deadlines: dict[bytes, int]) -> bytes | None:
    return msgspec.msgpack.encode(deadlines) if deadlines else None


def unpack_deadlines(packed: bytes | None) -> dict[bytes, int]:
    return _DECODER.decode(packed) if packed else {}


def next_deadline(record: Record) -> int | None:
    """When the key or one of its fields next expires."""
    if record.field_expiry is None:
        return record.expires_at
    soonest = min(unpack_deadlines(record.field_expiry).values())
    return soonest if record.expires_at is None else min(soonest, record.expires_at)


def without_expired(record: Record, now: int) -> Record | None:
    """What is left of a record at `now`: itself if nothing is due, None if nothing is left."""
    if record.expires_at is not None and record.expires_at <= now:
        return None
    deadlines = unpack_deadlines(record.field_expiry)
    pending = {field: deadline for field, deadline in deadlines.items() if deadline > now}
    if len(pending) == len(deadlines):
        return record
    fields = unpack_hash(record.value)
    for field in deadlines.keys() - pending.keys():
        del fields[field]
    if not fields:
        return None
    return record._replace(value=pack_hash(fields), field_expiry=pack_deadlines(pending))

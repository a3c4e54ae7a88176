"""The steps of COPY, RENAME and a restore. The coordinator carries a key as opaque bytes."""

import msgspec
import xxhash

from common.parts import part_count, part_key
from common.records import Record
from common.resp import Reply
from shard.commands.access import KeyFunction
from shard.keyspace.transaction import Transaction

_DECODER = msgspec.msgpack.Decoder(tuple[Record, list[Record | None]])


def _parcel(transaction: Transaction, key: bytes) -> bytes | None:
    record = transaction.get(key)
    if record is None:
        return None
    parts = [transaction.get(part_key(key, number)) for number in range(part_count(record))]
    return msgspec.msgpack.encode((record, parts))


def export(transaction: Transaction, args: list[bytes]) -> Reply:
    """`_EXPORT key` gives the key's parcel and a digest of it, or null."""
    parcel = _parcel(transaction, args[1])
    return None if parcel is None else [parcel, xxhash.xxh3_128_digest(parcel)]


def place(transaction: Transaction, args: list[bytes]) -> Reply:
    """`_PLACE key parcel [REPLACE]` says whether it was written."""
    _, key, parcel, *replace = args
    if not replace and transaction.get(key) is not None:
        return False
    record, parts = _DECODER.decode(parcel)
    # This goes first: a shard that is over its memory limit refuses it, but allows a deletion.
    transaction.put(key, record)
    for number, part in enumerate(parts):
        if part is None:
            transaction.delete(part_key(key, number))
        else:
            transaction.put(part_key(key, number), part)
    return True


def release(transaction: Transaction, args: list[bytes]) -> Reply:
    """`_RELEASE key digest` deletes a key, unless it was written to after its export."""
    parcel = _parcel(transaction, args[1])
    if parcel is not None and xxhash.xxh3_128_digest(parcel) != args[2]:
        return False
    transaction.delete(args[1])
    return True


def restore(transaction: Transaction, args: list[bytes]) -> Reply:
    """`_RESTORE key record` keeps the record's stamp."""
    transaction.restore(args[1], msgspec.msgpack.decode(args[2], type=Record))
    return True


COMMANDS: dict[bytes, KeyFunction] = {
    b"_EXPORT": export,
    b"_PLACE": place,
    b"_RELEASE": release,
    b"_RESTORE": restore,
}

"""The payloads of `keys` and `hashes`: MessagePack, which packs a whole batch in one call."""

from typing import NamedTuple

import msgspec

HASH_COLUMNS = 5


class KeyBatch(NamedTuple):
    """Single-key commands that one shard runs in order, and commits together."""

    commands: list[list[bytes]]
    keys: list[bytes]
    stamps: list[int]
    protocol: int
    placed_at: int  # of the catalog that routed them. A shard with a later one runs none of them


class HashBatch(NamedTuple):
    """HSETs as a client sent them. The reply is empty if all keys were new, or a KeyBatch's."""

    requests: memoryview
    # Five rows of little-endian words, with one for each request: where its key starts, where its
    # key ends, where it ends, its slot and its stamp.
    table: bytes
    placed_at: int


encode = msgspec.msgpack.Encoder(enc_hook=memoryview).encode  # for replies that are `Encoded`
decode_batch = msgspec.msgpack.Decoder(KeyBatch).decode
decode_hashes = msgspec.msgpack.Decoder(HashBatch).decode
decode_replies = msgspec.msgpack.Decoder(list[bytes]).decode

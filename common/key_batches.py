"""The payloads of the `keys` method: MessagePack, which packs a whole batch in one call."""

from typing import NamedTuple

import msgspec


class KeyBatch(NamedTuple):
    """Single-key commands that one shard runs in order, and commits together."""

    commands: list[list[bytes]]
    keys: list[bytes]
    stamps: list[int]
    protocol: int
    placed_at: int  # of the catalog that routed them. A shard with a later one runs none of them


encode = msgspec.msgpack.Encoder(enc_hook=memoryview).encode  # for replies that are `Encoded`
decode_batch = msgspec.msgpack.Decoder(KeyBatch).decode
decode_replies = msgspec.msgpack.Decoder(list[bytes]).decode

"""A key belongs to a slot, as in Redis Cluster, and the catalog gives each slot to a shard."""

from binascii import crc_hqx

SLOT_COUNT = 16384
MAX_SHARDS = 256  # A slot map has a byte a slot.


def slot_of(key: bytes) -> int:
    """Only the part between the first `{` and the next `}` counts, if that is not empty."""
    if (start := key.find(b"{") + 1) and (end := key.find(b"}", start)) > start:
        key = key[start:end]
    return crc_hqx(key, 0) & (SLOT_COUNT - 1)


def even_slot_map(shards: int) -> bytes:
    return bytes(slot * shards // SLOT_COUNT for slot in range(SLOT_COUNT))

"""A bulk load's HSETs, kept as the bytes that the client sent.

What follows an HSET's key is already a new hash's stored form. So a kernel finds the requests and
their slots, and no argument becomes a Python object on its way to a shard.
"""

from binascii import crc_hqx
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from common.jit.define import Int64s
from common.key_batches import HASH_COLUMNS, HashBatch
from common.records import unpack_requests
from coordinator.kernels import hash_runs as kernel

_CRC_TABLE = np.array([crc_hqx(bytes([byte]), 0) for byte in range(256)], np.int32)
_SHORTEST = len(b"*4\r\n$4\r\nHSET\r\n" + 3 * b"$0\r\n\r\n")
_names = np.empty(kernel.MOST_FIELDS, np.int64)


@dataclass(frozen=True, slots=True)
class HashRun:
    data: bytes
    start: int
    table: Int64s  # the kernel's rows

    def __len__(self) -> int:
        return len(self.table)

    @property
    def end(self) -> int:
        return int(self.table[-1, kernel.END]) if len(self.table) else self.start

    @property
    def slots(self) -> Int64s:
        return self.table[:, kernel.SLOT]

    def requests(self) -> list[list[bytes]]:
        return unpack_requests(self.data[self.start : self.end])

    def replies_if_new(self) -> list[bytes]:
        return list(map(b":%d\r\n".__mod__, self.table[:, kernel.FIELDS].tolist()))

    def batch(self, places: NDArray[np.int64], stamp: int, placed_at: int) -> HashBatch:
        """Those at these places, where the run's first has that stamp."""
        out = np.empty(self.end - self.start, np.uint8)
        sent = np.empty((HASH_COLUMNS, len(places)), np.int64)
        data = np.frombuffer(self.data, np.uint8)
        size = kernel.take_hsets(data, self.start, self.table, places, stamp, out, sent)
        return HashBatch(out.data[:size], sent.astype("<i8", copy=False).tobytes(), placed_at)


def scan_hash_run(data: bytes, start: int, most_bytes: int) -> tuple[HashRun, bool]:
    """The run at `start`, which may be empty, and whether what follows could still extend it."""
    table = np.empty(((len(data) - start) // _SHORTEST + 1, kernel.ROW), np.int64)
    view = np.frombuffer(data, np.uint8)
    count = kernel.scan_hsets(view, start, most_bytes, _CRC_TABLE, _names, table)
    return HashRun(data, start, table[:count]), table[count, kernel.END] == kernel.UNFINISHED

"""The common reply, keys and perhaps their fields in RESP2, made with no Python step for a hit."""

import struct

import numpy as np

from common.jit.define import bytes_span, span, words
from common.resp import Encoded
from common.slots import MAX_SHARDS
from coordinator.kernels.pages import DECLINED, SHARD, write_page

_ALL = 2**63 - 1
# The event loop makes one reply at a time.
_state = np.empty(SHARD * MAX_SHARDS, np.int64)
_out = np.empty(1 << 18, np.uint8)
_view = _out.data
_SIZES = [struct.Struct(f"<{count}I").pack for count in range(MAX_SHARDS + 1)]
_SCRATCH = [span(_state[: SHARD * count]) + span(_out) for count in range(MAX_SHARDS + 1)]


class PlainPage:
    def __init__(self, first: int, last: int, content: bool, most: int | None = None) -> None:
        self._range = words(first, max(first, last), _ALL if most is None else most, content)

    def reply(self, payloads: list[bytes], statistics: bytes) -> Encoded | None:
        """None unless the shards' statistics, end to end, are these, and no answer is partial."""
        data = b"".join([_SIZES[len(payloads)](*map(len, payloads)), *payloads, statistics])
        frame = bytes_span(data) + self._range + _SCRATCH[len(payloads)]
        size = write_page.run(frame)
        return None if size == DECLINED else Encoded(_view[:size])

"""A column's distinct strings in order, kept as they travel between processes.

They are cut down, sent and merged by kernels. Each becomes a Python object only if it is asked for.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, Self

import msgspec
import numpy as np

from common.columns.values import BLANKS, Cell
from common.jit.define import Bytes, Int32s, Int64s
from common.kernels import packed_strings as kernels

# So few strings are sent whole, used or not. The same ones then arrive with query after query.
SMALL_BYTES = 2048
# MessagePack's header for an array is its count in one byte, or one of these and then its count.
_ARRAY16, _ARRAY32 = 0xDC, 0xDD


class SortedStrings(Sequence[Cell]):
    """As a sequence, it starts with `BLANKS`. Strings' own numbers leave those out."""

    def __init__(self, data: Bytes, starts: Int64s) -> None:
        self._data = data
        self._starts = starts

    @classmethod
    def of(cls, strings: Sequence[bytes]) -> Self:
        packed = cls.unpack(msgspec.msgpack.encode(strings))
        packed._cells = [*BLANKS, *strings]
        return packed

    @classmethod
    def unpack(cls, array: bytes) -> Self:
        body = {_ARRAY16: 3, _ARRAY32: 5}.get(array[0], 1)
        count = int.from_bytes(array[1:body]) if body > 1 else array[0] & 15
        data, starts = np.frombuffer(array, np.uint8)[body:], np.empty(count + 1, np.int64)
        if kernels.find_starts(data, starts) == kernels.MALFORMED:
            raise ValueError("it is not an array of strings")
        return cls(data, starts)

    def pack(self) -> bytes:
        return b"%c%b%b" % (_ARRAY32, (len(self._starts) - 1).to_bytes(4), self._data.tobytes())

    @property
    def nbytes(self) -> int:
        return len(self._data)

    def take(self, numbers: Int64s) -> Self:
        """`numbers` rise."""
        out, starts = np.empty(len(self._data), np.uint8), np.empty(len(numbers) + 1, np.int64)
        size = kernels.take_strings(self._data, self._starts, numbers, out, starts)
        return type(self)(out[:size].copy(), starts)

    def union(self, other: Self) -> tuple[Self, Int32s, Int32s]:
        """With the place in it of each of this one's values, and of each of the other's."""
        out = np.empty(len(self._data) + len(other._data), np.uint8)
        starts = np.empty(len(self._starts) + len(other._starts), np.int64)
        own, others = (
            np.arange(-len(BLANKS), len(one._starts) - 1, dtype=np.int32) for one in (self, other)
        )
        inputs = self._data, self._starts, other._data, other._starts
        count = kernels.merge_strings(
            *inputs, out, starts, own[len(BLANKS) :], others[len(BLANKS) :]
        )
        merged = type(self)(out[: starts[count]], starts[: count + 1])
        return merged, own + len(BLANKS), others + len(BLANKS)

    @cached_property
    def _cells(self) -> list[Cell]:
        return [*BLANKS, *msgspec.msgpack.decode(self.pack())]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SortedStrings) and self._data.tobytes() == other._data.tobytes()

    def __len__(self) -> int:
        return len(BLANKS) + len(self._starts) - 1

    def __iter__(self) -> Iterator[Cell]:
        return iter(self._cells)

    def __getitem__(self, place: Any) -> Any:
        return self._cells[place]

    def at(self, places: list[int]) -> list[Cell]:
        return list(map(self._cells.__getitem__, places))

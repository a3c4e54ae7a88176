"""Many byte strings in one buffer, so that kernels can handle them all in one call."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from common.jit.define import Bytes, Int32s, Int64s
from shard.kernels import strings

Selection = NDArray[Any] | slice
_FEW = 64  # Up to this many strings are cut out sooner than a kernel is called.


def offsets(lengths: NDArray[Any]) -> Int64s:
    """Where each of these lengths starts when they are laid end to end, and where the last ends."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts


def lengths_of(values: Sequence[bytes]) -> Int64s:
    return np.fromiter(map(len, values), np.int64, len(values))


@dataclass(frozen=True, slots=True)
class Spans:
    data: Bytes
    starts: Int64s
    lengths: Int64s

    def __len__(self) -> int:
        return len(self.starts)

    def take(self, selection: Selection) -> "Spans":
        return Spans(self.data, self.starts[selection], self.lengths[selection])

    def pack(self) -> "Packed":
        starts = offsets(self.lengths)
        data = np.empty(starts[-1], np.uint8)
        strings.gather(self.data, self.starts, self.lengths, data)
        return Packed(data, starts)

    def tolist(self) -> list[bytes]:
        return self.pack().tolist()

    def hashes(self) -> Int64s:
        hashes = np.empty(len(self), np.int64)
        strings.hash_spans(self.data, self.starts, self.lengths, hashes)
        return hashes

    def sort_keys(self) -> Int64s:
        """Numbers that compare as the strings' first few bytes do."""
        keys = np.empty(len(self), np.int64)
        strings.sort_keys(self.data, self.starts, self.lengths, keys)
        return keys

    def intern(self) -> tuple[Int32s, list[bytes]]:
        """A code for each span, and the distinct strings that the codes stand for."""
        codes, distinct = self.distinct()
        return codes, distinct.tolist()

    def rank(self) -> tuple[Int32s, "Packed"]:
        """The same, with the distinct strings in order."""
        codes, distinct = self.distinct()
        parts = self.data, distinct.starts, distinct.lengths
        keys = distinct.sort_keys()
        order = keys.argsort()
        strings.order_ties(*parts, keys, order)
        ranks = np.empty(len(order), np.int32)
        ranks[order] = np.arange(len(order))
        return ranks[codes], distinct.take(order).pack()

    def distinct(self) -> tuple[Int32s, "Spans"]:
        codes = np.empty(len(self), np.int32)
        firsts = np.empty(len(self), np.int32)
        table = np.empty(4 << len(self).bit_length(), np.int64)
        count = strings.intern(self.data, self.starts, self.lengths, table, codes, firsts)
        return codes, self.take(firsts[:count])


@dataclass(frozen=True, slots=True)
class Packed:
    """Strings laid end to end: string `i` is `data[starts[i]:starts[i + 1]]`."""

    data: Bytes
    starts: Int64s

    @classmethod
    def of(cls, values: Sequence[bytes]) -> Self:
        return cls(np.frombuffer(b"".join(values), np.uint8), offsets(lengths_of(values)))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, index: int) -> bytes:
        return self.data[self.starts[index] : self.starts[index + 1]].tobytes()

    def at(self, indexes: NDArray[Any]) -> list[bytes]:
        if len(indexes) > _FEW:
            return self.spans(indexes).tolist()
        data, starts = self.data.data, self.starts.data
        return [data[starts[index] : starts[index + 1]].tobytes() for index in indexes.tolist()]

    def spans(self, selection: Selection = slice(None)) -> Spans:
        starts = self.starts[:-1][selection]
        return Spans(self.data, starts, self.starts[1:][selection] - starts)

    def tolist(self) -> list[bytes]:
        data = self.data.tobytes()
        return [data[start:end] for start, end in pairwise(self.starts.tolist())]


def find_fields(hashes: Packed, names: Sequence[bytes]) -> list[tuple[Int64s, Spans]]:
    """For each name, the hashes that have such a field, and its value in each."""
    packed = Packed.of(names)
    starts = np.full((len(hashes), len(names)), -1, np.int64)
    lengths = np.empty_like(starts)
    strings.find_fields(hashes.data, hashes.starts, packed.data, packed.starts, starts, lengths)
    found = []
    for name_starts, name_lengths in zip(starts.T, lengths.T, strict=True):
        present = (name_starts >= 0).nonzero()[0]
        found.append((present, Spans(hashes.data, name_starts[present], name_lengths[present])))
    return found

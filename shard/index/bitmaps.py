"""Sets of a segment's documents as 64-bit words, lowest bit first."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from common.jit.define import Int64s


def from_flags(flags: NDArray[np.bool_]) -> Int64s:
    words = np.zeros((len(flags) + 63) >> 6, np.int64)
    packed = np.packbits(flags, bitorder="little")
    words.view(np.uint8)[: len(packed)] = packed
    return words


def from_documents(documents: NDArray[Any], size: int) -> Int64s:
    flags = np.zeros(size, np.bool_)
    flags[documents] = True
    return from_flags(flags)


def to_flags(words: Int64s, size: int) -> NDArray[np.bool_]:
    return np.unpackbits(words.view(np.uint8), count=size, bitorder="little").view(np.bool_)

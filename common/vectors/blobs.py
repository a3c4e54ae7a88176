"""A vector as clients send it: its elements, little-endian, one after another."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from common.schema import VectorOptions

# NumPy has no BFLOAT16, which is the upper half of a FLOAT32.
ELEMENTS: dict[str, np.dtype[Any]] = {
    "FLOAT32": np.dtype("<f4"),
    "FLOAT64": np.dtype("<f8"),
    "FLOAT16": np.dtype("<f2"),
    "BFLOAT16": np.dtype("<u2"),
    "INT8": np.dtype("i1"),
    "UINT8": np.dtype("u1"),
}


def blob_size(options: VectorOptions) -> int:
    return options.dimension * ELEMENTS[options.element].itemsize


def pack_vector(elements: Sequence[float] | NDArray[Any], options: VectorOptions) -> bytes:
    with np.errstate(all="ignore"):
        if options.element == "BFLOAT16":
            bits = np.asarray(elements, "<f4").view("<u4")
            rounded: NDArray[Any] = (bits + 0x7FFF + (bits >> 16 & 1)) >> 16
            return rounded.astype("<u2").tobytes()
        return np.asarray(elements, np.float64).astype(ELEMENTS[options.element]).tobytes()


def unpack_vectors(blobs: bytes | memoryview, options: VectorOptions) -> NDArray[Any]:
    """A row a vector. All types but FLOAT64 fit in 32-bit floats exactly, and are given as such."""
    rows = np.frombuffer(blobs, ELEMENTS[options.element]).reshape(-1, options.dimension)
    if options.element == "BFLOAT16":
        return (rows.astype(np.uint32) << 16).view(np.float32)
    return rows if options.element == "FLOAT64" else rows.astype(np.float32, copy=False)


def comparable(rows: NDArray[Any], options: VectorOptions) -> NDArray[Any]:
    """For COSINE, scaled to length 1 in the field's own precision. A zero vector stays zero."""
    if options.metric != "COSINE":
        return rows
    with np.errstate(all="ignore"):
        lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows, dtype=np.float64)).astype(rows.dtype)
        scaled: NDArray[Any] = rows / np.where(lengths > 0, lengths, 1)[:, None]
    if options.element in ("FLOAT16", "BFLOAT16"):
        return unpack_vectors(pack_vector(scaled, options), options)
    return scaled

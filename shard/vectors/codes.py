"""Eight-bit codes of a segment's vectors, which make a search a quarter of the reading.

A search is bound by memory. So it reads the codes, which give each vector an interval that its
distance must lie in, and only the few whose interval matters are then measured exactly.
"""

from typing import TYPE_CHECKING

import numpy as np

from common.jit.define import Bytes
from common.schema import Field
from shard.kernels.codes import encode_rows, row_size
from shard.vectors.columns import Vectors

if TYPE_CHECKING:
    from shard.index.segment import Segment

CHUNK_ELEMENTS = 1 << 18


def encode(vectors: Vectors, rows: Bytes, rounding: float = 0.0) -> None:
    encode_rows(vectors.astype(np.float64, copy=False), vectors.shape[1], rounding, rows)


def has_codes(segment: "Segment", field: Field) -> bool:
    return segment.has_derived(("codes", field.number))


def codes_of(segment: "Segment", field: Field) -> Bytes:
    def make() -> Bytes:
        values = segment.column(field).values
        rows = np.empty((len(values), row_size(values.shape[1])), np.uint8)
        size = CHUNK_ELEMENTS // values.shape[1] + 1
        for start in range(0, len(values), size):
            encode(values[start : start + size], rows[start : start + size])
        segment.release_pages()
        return rows

    return segment.derived(("codes", field.number), make)

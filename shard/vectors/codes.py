"""Eight-bit codes of a segment's vectors, which make an exact search a quarter of the reading.

A scan is bound by memory. So it reads the codes, which give each vector an interval that its
distance must lie in, and only the few whose interval matters are then measured exactly.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from common.jit.define import Bytes, Float64s, Int64s
from common.schema import Field
from shard.kernels import vectors as kernel
from shard.vectors.columns import Vectors, options_of

if TYPE_CHECKING:
    from shard.index.segment import Segment

_CHUNK_ELEMENTS = 1 << 16


@dataclass(frozen=True)
class Codes:
    codes: Bytes
    terms: Float64s


def has_codes(segment: "Segment", field: Field) -> bool:
    return segment.has_derived(("codes", field.number))


def bounds(
    segment: "Segment", field: Field, rows: Int64s, queries: Sequence[Vectors]
) -> tuple[Float64s, Float64s]:
    """The least and the greatest that each query's distance from each of these rows can be."""
    own = segment.derived(("codes", field.number), lambda: _encode(segment, field))
    asked = np.array(queries, np.float64)
    limit = min(2**15 - 1, (2**31 - 1) // (255 * asked.shape[1]))
    with np.errstate(all="ignore"):
        steps = np.maximum(np.abs(asked).max(axis=1), 1e-300) / limit
        coded = np.rint(asked / steps[:, None])
        rounded = coded * steps[:, None]
        terms = _terms(rounded.sum(axis=1), steps, asked, asked - rounded)
    lower, upper = np.empty((2, len(queries), len(rows)))
    is_euclidean = options_of(field).metric == "L2"
    kernel.bound_distances(
        own.codes, own.terms, rows, coded.astype(np.int16), terms, is_euclidean, lower, upper
    )
    return lower, upper


def _terms(lows: Vectors, steps: Vectors, rows: Vectors, errors: Vectors) -> Float64s:
    terms = np.empty((len(rows), kernel.TERMS))
    terms[:, kernel.LOW], terms[:, kernel.STEP] = lows, steps
    terms[:, kernel.ERROR] = np.sqrt(np.einsum("ij,ij->i", errors, errors))
    terms[:, kernel.SQUARE] = np.einsum("ij,ij->i", rows, rows)
    terms[:, kernel.LENGTH] = np.sqrt(terms[:, kernel.SQUARE])
    return terms


def _encode(segment: "Segment", field: Field) -> Codes:
    values = segment.column(field).values
    encoded = Codes(np.empty(values.shape, np.uint8), np.empty((len(values), kernel.TERMS)))
    size = _CHUNK_ELEMENTS // values.shape[1] + 1
    with np.errstate(all="ignore"):
        for chunk in (slice(start, start + size) for start in range(0, len(values), size)):
            rows = values[chunk].astype(np.float64)
            lows = rows.min(axis=1)
            steps = np.maximum(rows.max(axis=1) - lows, 1e-300) / 255
            above = rows - lows[:, None]
            encoded.codes[chunk] = above * (1 / steps)[:, None] + 0.5
            above -= encoded.codes[chunk] * steps[:, None]
            encoded.terms[chunk] = _terms(lows, steps, rows, above)
    segment.release_pages()
    return encoded

"""Vectors as a segment's column holds them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from common.schema import Field, VectorOptions
from common.vectors.blobs import blob_size, comparable, unpack_vectors
from shard.index.spans import Spans

Vectors = NDArray[Any]


def options_of(field: Field) -> VectorOptions:
    assert field.vector is not None
    return field.vector


def read_vectors(field: Field, blobs: Spans) -> tuple[Vectors, dict[int, str]]:
    """The valid vectors, ready to compare, and what is wrong with each of the others."""
    options = options_of(field)
    size, sizes = blob_size(options), blobs.lengths
    errors = {
        position: f"Could not add vector with blob size {sizes[position]} (expected size {size})"
        for position in (sizes != size).nonzero()[0].tolist()
    }
    rows = unpack_vectors(blobs.take(sizes == size).pack().data.data, options)
    finite = np.isfinite(rows).all(axis=1)
    if not finite.all():
        positions = (sizes == size).nonzero()[0][~finite].tolist()
        errors |= dict.fromkeys(positions, "Could not add vector that holds NaN or infinity")
        rows = rows[finite]
    return comparable(rows, options), errors

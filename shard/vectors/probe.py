"""A query's vector, in the forms that the kernels compare stored ones with."""

import numpy as np

from common.jit.define import NO_ARRAY, span, words
from common.schema import Field
from common.vectors.blobs import comparable, unpack_vectors
from shard.kernels.codes import TERMS, encode_query, padded
from shard.vectors.columns import Vectors, options_of


class Probe:
    def __init__(self, field: Field, blob: bytes) -> None:
        options = options_of(field)
        self.vector: Vectors = comparable(unpack_vectors(blob, options), options)[0]
        self.codes, self.terms = np.zeros(padded(options.dimension), np.int16), np.empty(TERMS)
        encode_query(self.vector.astype(np.float64, copy=False), self.codes, self.terms)
        metric, exact = words(options.metric == "L2"), span(self.vector)
        either = exact + NO_ARRAY if self.vector.dtype == np.float32 else NO_ARRAY + exact
        self.coded_frame = span(self.codes) + span(self.terms) + metric
        self.exact_frame = words(field.number) + either + metric

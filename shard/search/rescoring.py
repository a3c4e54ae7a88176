"""The scorers that work on arrays of hits after matching: HAMMING, and the extensions'."""

import numpy as np

from common.extensions import REGISTRY, Hits
from common.generated.search_pb2 import Scoring
from common.jit.define import Float64s, Int32s, Int64s
from shard.index.segment import Segment
from shard.index.spans import Packed
from shard.kernels import strings
from shard.search.explanation import term_text
from shard.search.program import Program


def payloads_of(segment: Segment, docs: Int32s) -> list[bytes | None]:
    identifier = segment.schema.payload_field
    if identifier is None:
        return [None] * len(docs)
    payloads = segment.loaded_strings(identifier, dialect=1)
    return [payloads.values[code] if code >= 0 else None for code in payloads.codes[docs].tolist()]


def hamming_scores(segment: Segment, docs: Int32s, payload: bytes) -> Float64s:
    """0 for a document whose payload is absent, or of another length than the query's."""
    identifier = segment.schema.payload_field
    if identifier is None or not payload:
        return np.zeros(len(docs))
    payloads = segment.loaded_strings(identifier, dialect=1)
    spans = segment.derived("payloads", lambda: Packed.of(payloads.values).spans())
    alike = (spans.lengths == len(payload)).nonzero()[0]
    bits = np.zeros(len(alike), np.int64)
    other = np.frombuffer(payload, np.uint8)
    strings.count_differing_bits(spans.data, spans.starts[alike], other, bits)
    scores = np.zeros(len(spans) + 1)
    scores[alike] = 1 / (bits + 1)
    return scores[payloads.codes[docs]]


def extension_scores(
    program: Program, scoring: Scoring, segment: Segment, docs: Int32s, details: Int64s
) -> Float64s:
    """NaN for a hit that the scorer drops."""
    rows = sorted((step.leaf, row) for row, step in enumerate(program.steps) if step.leaf >= 0)
    steps = [program.steps[row] for _, row in rows]
    hits = Hits(
        terms=list(map(term_text, steps)),
        idf=np.array([step.idf for step in steps]),
        frequencies=np.maximum(details.T[[row + 1 for _, row in rows]], 0).astype(np.float64),
        document_scores=segment.arrays["scores"][docs],
        lengths=segment.arrays["lengths"][docs].astype(np.float64),
        max_frequencies=segment.arrays["max_frequencies"][docs].astype(np.float64),
        slops=details[:, 0].astype(np.float64),
        average_length=scoring.weights.average_length,
        query_payload=scoring.payload if scoring.HasField("payload") else None,
        read_payloads=lambda: payloads_of(segment, docs),
    )
    return REGISTRY.score(scoring.scorer, hits)

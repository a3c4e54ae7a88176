"""Lists an index's live terms that fit a pattern, for FT.TAGVALS, spelling and MAXEXPANSIONS."""

from collections import Counter

import numpy as np

from common.generated.query_pb2 import Node, Pattern
from shard.index.snapshot import LiveSegment, Snapshot
from shard.index.spans import Packed
from shard.kernels.terms import list_terms
from shard.search.program import Program, compile_program
from shard.search.workspace import with_room


def live_terms(snapshot: Snapshot, pattern: Pattern) -> list[tuple[bytes, int]]:
    """Sorted, without their namespace, each with the number of documents that hold it."""
    program = compile_program(Node(pattern=pattern), None)
    counts: Counter[bytes] = Counter()
    for live in snapshot.segments:
        counts.update(_in_segment(live, program))
    skip = len(pattern.namespace)
    return sorted([(term[skip:], count) for term, count in counts.items()])


def _in_segment(live: LiveSegment, program: Program) -> dict[bytes, int]:
    row = np.frombuffer(live.row, np.int64)
    count, work = with_room(lambda work: list_terms(row, program.nodes, program.text, work))
    numbers, documents = work[len(program.nodes) :][: 2 * count].reshape(2, count)
    held = documents > 0
    dictionary = Packed(live.segment.arrays["term_bytes"], live.segment.arrays["term_starts"])
    return dict(
        zip(dictionary.spans(numbers[held]).tolist(), documents[held].tolist(), strict=True)
    )

"""Lists the terms that fit a pattern, with how many live documents hold each."""

from common.jit.define import Bytes, Int64s, kernel
from common.jit.primitives import int64s_at
from shard.kernels import program as p
from shard.kernels.layout import ALIVE, STAMPS, dictionary_of
from shard.kernels.leaves import match_term, pattern_terms
from shard.kernels.program import NO_ROOM


@kernel
def list_terms(row: Int64s, nodes: Int64s, text: Bytes, work: Int64s) -> int:
    """Run a program whose last node is a pattern on one segment, and return its number of terms.

    `work` ends up with their numbers after the nodes' state, and then their documents.
    """
    alive = int64s_at(row[ALIVE], row[ALIVE + 1])
    run = p.Run(nodes, text, work, dictionary_of(row, 0), alive, row[STAMPS + 1])
    leaf = len(nodes) - p.NODE
    work[p.TOP] = len(nodes)
    work[p.OVERFLOW] = 0
    first, end = pattern_terms(run, leaf)
    count = end - first
    if not p.reserve(work, count):
        return NO_ROOM
    for found in range(first, end):
        work[p.TOP] = end + count
        work[leaf + p.FOUND] = work[found]
        match_term(run, leaf, alive)
        work[found + count] = work[leaf + p.COUNT]
    return NO_ROOM if work[p.OVERFLOW] else count

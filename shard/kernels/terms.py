"""Lists the terms that fit a pattern, with how many live documents hold each."""

from common.jit.define import Bytes, Int64s, kernel
from shard.kernels import program as p
from shard.kernels.leaves import match_term, pattern_terms
from shard.kernels.program import NO_ROOM


@kernel
def list_terms(row: Int64s, nodes: Int64s, text: Bytes, work: Int64s) -> int:
    """Run a program whose last node is a pattern on one segment, and return its number of terms.

    `work` ends up with their numbers after the nodes' state, and then their documents.
    """
    run = p.run_in(row, 0, nodes, text, work)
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
        match_term(run, leaf, run.alive, False)
        work[found + count] = work[leaf + p.COUNT]
    return NO_ROOM if work[p.OVERFLOW] else count

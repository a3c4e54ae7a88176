"""A query as kernels run it, and the scratch memory that they run it in.

A program is a header and then its nodes in depth-first order, each a row of words. A node is known
by its offset. Floats are stored as their bits. The root is never a TERM or a PATTERN.

`work` starts with a row for each node, at the same offset, that holds its state in the segment at
hand. The rest is handed out by `reserve`. A TERM has entries of two words, ordered by document:
`frequency << 32 | document`, and its posting as `block << 7 | index`. A PATTERN's second word is
the offset of a list of pairs: the next pair's offset or 0, and a posting. Every other node has a
bitmap.
"""

from typing import NamedTuple

from common.jit.define import Bytes, Int64s, helper
from common.jit.primitives import bit_count, int64s_at
from shard.kernels.layout import ALIVE, ROW, STAMPS, Dictionary, dictionary_of

NODE = 16
ROOT = NODE
ENTRY = 2

# The header.
SCORER, AVERAGE_LENGTH, SORT_FIELD, DESCENDING, LEAVES, USES_SLOP = range(6)
UNSCORED, TFIDF, TFIDF_DOCNORM, BM25, BM25STD, DISMAX, DOCSCORE = range(7)

# Kinds of node. GIVEN is a bitmap that the caller worked out. ONE_OF is a union of which only one
# child occurs in the corpus, and which scores as that child alone.
TERM, PATTERN, RANGE, GIVEN, EVERYTHING, NOTHING, NOT, OPTIONAL, ONE_OF, OR, AND = range(11)

# A node's row.
KIND, PARENT, END, WEIGHT, IDF, FREQUENCY, SHAPE = range(7)
STATISTIC, TEXT, MASK = 7, 8, 12  # TERM and PATTERN: four bounds in the text, and three masks
METHOD = 15  # PATTERN: its kind << 8 | its distance
FIELD, LOW, HIGH = 7, 8, 9  # RANGE
SLOT = 7  # GIVEN
SLOP, IN_ORDER, SCOPE = 7, 8, 9  # AND: a slop of -1 is none

# Which positions count. In ONE_FIELD, the asked fields lie too far apart for any slop.
ANYWHERE, ASKED_FIELDS, ONE_FIELD = range(3)

# What a node is to its parent, which has no positions if all its children are of one of the first
# two shapes.
VIRTUAL, NUMERIC, OTHER = 1, 2, 4

# The state of the run, in the header's row of `work`.
TOP, OVERFLOW = range(2)
# A node's state. COUNT is of a leaf's entries, or of the children that another has taken in.
# CANDIDATES is 0 where they are all the live documents.
DATA, COUNT, CURSOR, ESTIMATE, FOUND, CANDIDATES, SUMS, DONE, UNDER_AND = range(9)

# A run's summary is these two, each leaf's live documents, and then each segment's matches.
TOTAL, KEPT, FREQUENCIES = range(3)
NO_ROOM = -1  # a kernel's result when its `work` or its output is too small


class Run(NamedTuple):
    """A program in one segment."""

    nodes: Int64s
    text: Bytes
    work: Int64s
    terms: Dictionary
    alive: Int64s
    has_deletions: bool


@helper
def run_in(table: Int64s, segment: int, nodes: Int64s, text: Bytes, work: Int64s) -> Run:
    row = table[segment * ROW :]
    alive = int64s_at(row[ALIVE], row[ALIVE + 1])
    live = 0
    for word in range(len(alive)):
        live += bit_count(alive[word])
    return Run(nodes, text, work, dictionary_of(table, segment), alive, live < row[STAMPS + 1])


@helper
def reserve(work: Int64s, size: int) -> int:
    """The offset of `size` fresh words, or 0 after flagging an overflow."""
    at: int = work[TOP]
    if at + size > len(work):
        work[OVERFLOW] = 1
        return 0
    work[TOP] = at + size
    return at


@helper
def has_bit(work: Int64s, bitmap: int, document: int) -> bool:
    return bool(work[bitmap + (document >> 6)] >> (document & 63) & 1)


@helper
def entry_of(work: Int64s, leaf: int, document: int) -> int:
    """A leaf's entry for a document, or 0. Quickest when documents are asked for in order."""
    entries: int = work[leaf + DATA]
    count = work[leaf + COUNT]
    low: int = work[leaf + CURSOR]
    if low and work[entries + ENTRY * (low - 1)] & 0xFFFFFFFF >= document:
        low = 0
    step = 1
    while low + step <= count and work[entries + ENTRY * (low + step - 1)] & 0xFFFFFFFF < document:
        low += step
        step <<= 1
    high = min(count, low + step - 1)
    while low < high:
        middle = (low + high) >> 1
        if work[entries + ENTRY * middle] & 0xFFFFFFFF < document:
            low = middle + 1
        else:
            high = middle
    work[leaf + CURSOR] = low
    entry = entries + ENTRY * low
    return entry if low < count and work[entry] & 0xFFFFFFFF == document else 0


@helper
def keep_within(entries: Int64s, bitmap: Int64s) -> int:
    """Close up the entries of the bitmap's documents, and return their size."""
    kept = 0
    for entry in range(0, len(entries), ENTRY):
        first = entries[entry]
        entries[kept], entries[kept + 1] = first, entries[entry + 1]
        kept += ENTRY * (bitmap[(first & 0xFFFFFFFF) >> 6] >> (first & 63) & 1)
    return kept


@helper
def narrow(work: Int64s, leaf: int, bitmap: Int64s) -> None:
    """Drop a leaf's entries for other documents, so that the rest are quick to go through."""
    entries = work[work[leaf + DATA] : work[leaf + DATA] + ENTRY * work[leaf + COUNT]]
    work[leaf + COUNT], work[leaf + CURSOR] = keep_within(entries, bitmap) // ENTRY, 0


@helper
def holds(nodes: Int64s, work: Int64s, node: int, document: int) -> bool:
    """Whether a node matches a document that its parent matches."""
    if nodes[node + KIND] <= PATTERN:
        return entry_of(work, node, document) != 0
    return has_bit(work, work[node + DATA], document)

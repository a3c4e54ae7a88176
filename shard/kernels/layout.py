"""How kernels find a segment's arrays: a row of a table holds the address and size of each."""

from typing import NamedTuple

from common.jit.define import Bytes, Int32s, Int64s, helper
from common.jit.primitives import bytes_at, int32s_at, int64s_at

# The arrays of a row, in order. Those from TERM_KEYS on are not stored.
SECTIONS = (
    "term_bytes",
    "term_starts",
    "term_documents",
    "posting_starts",
    "postings",
    "stamps",
    "scores",
    "max_frequencies",
    "lengths",
    "key_bytes",
    "key_starts",
    "value_bytes",
    "value_starts",
)
(
    TERM_BYTES,
    TERM_STARTS,
    TERM_DOCUMENTS,
    POSTING_STARTS,
    POSTINGS,
    STAMPS,
    SCORES,
    MAX_FREQUENCIES,
    LENGTHS,
    KEY_BYTES,
    KEY_STARTS,
    VALUE_BYTES,
    VALUE_STARTS,
    TERM_KEYS,
    COLUMNS,  # for each field, the address and size of its documents, its values and its shorts
    ALIVE,  # a bit a document; when merging, each document's new number or -1
) = range(0, 2 * (len(SECTIONS) + 3), 2)
ROW = ALIVE + 2
FIELD = 6  # words of COLUMNS


class Dictionary(NamedTuple):
    """Sorted terms. Term `t` is `text[starts[t]:starts[t + 1]]`, and its postings likewise."""

    text: Bytes
    starts: Int64s
    keys: Int64s  # each one's `sort_key`, which settles most comparisons in one read
    documents: Int32s  # how many hold each term, the deleted among them
    posting_starts: Int64s
    postings: Bytes


@helper
def dictionary_of(table: Int64s, segment: int) -> Dictionary:
    row = table[segment * ROW : (segment + 1) * ROW]
    return Dictionary(
        bytes_at(row[TERM_BYTES], row[TERM_BYTES + 1]),
        int64s_at(row[TERM_STARTS], row[TERM_STARTS + 1]),
        int64s_at(row[TERM_KEYS], row[TERM_KEYS + 1]),
        int32s_at(row[TERM_DOCUMENTS], row[TERM_DOCUMENTS + 1]),
        int64s_at(row[POSTING_STARTS], row[POSTING_STARTS + 1]),
        bytes_at(row[POSTINGS], row[POSTINGS + 1]),
    )

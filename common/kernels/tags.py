"""The wire tags of `Hits` and `Statistics` in proto/search.proto, which kernels write and read.

A tag is a field's number << 3, plus 0 for a varint, 1 for a double or 2 for bytes.
"""

TOTAL, STATISTICS, ORDERS, KEYS, FIELDS, SCORES, NEARNESS, PARTIAL = 8, 18, 26, 34, 42, 49, 82, 88
DOCUMENTS, TOTAL_LENGTH, FREQUENCY = 8, 16, 24

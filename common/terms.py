"""The namespaces of an index's one term dictionary.

A term is a namespace followed by its text, so a prefix scan of words never meets a stem or a tag.
"""

WORD = b"w"
STEM = b"s"  # indexed beside a word whose stem differs from it
PHONETIC = b"p"
SYNONYM = b"y"  # followed by the group's id
TAG = b"g"
MISSING = b"m"

# What stands for a text term's namespace where people read it, as in FT.EXPLAIN.
MARKS = {WORD: b"", STEM: b"+", PHONETIC: b"<", SYNONYM: b"~"}


def tag_namespace(field_number: int) -> bytes:
    """An empty tag (INDEXEMPTY) is the namespace alone, as an empty text is `WORD` alone."""
    return TAG + field_number.to_bytes(2)


def missing_term(field_number: int) -> bytes:
    """Held by the documents that lack an INDEXMISSING field."""
    return MISSING + field_number.to_bytes(2)

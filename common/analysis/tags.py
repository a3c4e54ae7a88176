"""Splitting a TAG field's value into tags."""

from common.analysis.folding import compose, fold
from common.schema import Field


def tag_form(tag: bytes, field: Field) -> bytes:
    """One tag as the index holds it."""
    return compose(tag) if field.case_sensitive else fold(tag, field.text.fold_accents)


def split_tags(value: bytes, field: Field) -> list[bytes]:
    """The tags in order, repeats included. Empty ones are kept only under INDEXEMPTY."""
    # A value that is never split is not trimmed either.
    parts = map(bytes.strip, value.split(field.separator)) if field.separator else [value]
    return [tag_form(part, field) for part in parts if part or field.index_empty]

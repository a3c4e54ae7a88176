"""One segment's documents as a pipeline's columns."""

from dataclasses import dataclass

import numpy as np

from common.columns.column import (
    FIRST_CODE,
    MISSING_CODE,
    Coded,
    Column,
    Indexes,
    Numbers,
    as_numbers,
    encode_values,
)
from common.columns.sorted_strings import SortedStrings
from common.columns.stored import StoredValues
from common.schema import Field, FieldType
from shard.index.columns import Strings
from shard.index.extraction import load_strings
from shard.index.segment import Segment

# Decoding a whole segment, to keep, pays once a query reads this share of it.
WORTH_KEEPING = 1 / 16


@dataclass(frozen=True)
class Stamps:
    def read(self, segment: Segment, docs: Indexes, keep: bool) -> Column:
        return Numbers(segment.stamps.take(docs))


@dataclass(frozen=True)
class Keys:
    def read(self, segment: Segment, docs: Indexes, keep: bool) -> Column:
        return encode_values(segment.keys(docs))


@dataclass(frozen=True)
class WholeValues:
    def read(self, segment: Segment, docs: Indexes, keep: bool) -> Column:
        return encode_values(segment.values(docs))


@dataclass(frozen=True)
class IndexedField:
    """A hash's NUMERIC field, or its SORTABLE string in the form that it sorts by."""

    field: Field

    def __hash__(self) -> int:
        return self.field.number  # Hashing all of a field takes longer than finding its column.

    def read(self, segment: Segment, docs: Indexes, keep: bool) -> Column:
        field = self.field
        if field.type is not FieldType.NUMERIC:
            return segment.derived(self, lambda: _coded(segment.sort_strings(field))).take(docs)
        if not (field.indexed or field.sortable):
            return as_numbers(HashField(field.identifier).read(segment, docs, keep))
        values = segment.numbers(field).take(docs)
        missing = np.isnan(values)
        return Numbers(values, missing if missing.any() else None)


@dataclass(frozen=True)
class HashField:
    name: bytes

    def read(self, segment: Segment, docs: Indexes, keep: bool) -> Column:
        if keep and len(docs) >= WORTH_KEEPING * segment.size:
            return segment.derived(self, lambda: self._decode(segment, slice(None))).take(docs)
        return self._decode(segment, docs)

    def _decode(self, segment: Segment, docs: Indexes | slice) -> Column:
        values = segment.packed_values
        if not isinstance(docs, slice):
            values = values.spans(docs).pack()
        return _coded(load_strings(values, self.name, on_json=False, dialect=1))


@dataclass(frozen=True)
class JsonPath:
    path: bytes
    dialect: int
    sortable: bool

    def read(self, segment: Segment, docs: Indexes, keep: bool) -> Column:
        if keep and len(docs) >= WORTH_KEEPING * segment.size:
            everything = np.arange(segment.size)
            return segment.derived(self, lambda: self.read(segment, everything, False)).take(docs)
        return StoredValues(segment.values(docs)).json_path(self.path, self.dialect, self.sortable)


Reader = Stamps | Keys | WholeValues | IndexedField | HashField | JsonPath


def _coded(strings: Strings) -> Coded:
    codes = np.where(strings.codes < 0, MISSING_CODE, strings.codes + FIRST_CODE)
    return Coded(codes, SortedStrings.of(strings.values)).narrowed()

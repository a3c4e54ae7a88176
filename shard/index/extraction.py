"""Pulls the values of a schema's fields out of a batch of stored documents."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from common.analysis import sort_form
from common.errors import InvalidValueError
from common.jit.define import Int64s
from common.json.documents import parse
from common.json.indexing import field_values
from common.json.loading import load_path
from common.schema import Field
from shard.index.columns import Strings
from shard.index.spans import Packed, Spans, find_fields


@dataclass(frozen=True)
class FieldValues:
    """A span for each value of a field, ordered by document."""

    field: Field
    docs: Int64s
    spans: Spans
    present: Int64s  # the documents that have the field, even with no value in it
    errors: dict[int, str]  # by document

    def since(self, stamps: Int64s) -> "FieldValues":
        """Without the documents that were written before the field was added."""
        if not self.field.since:
            return self
        kept = stamps[self.docs] >= self.field.since
        errors = {doc: text for doc, text in self.errors.items() if stamps[doc] >= self.field.since}
        present = np.union1d(self.present, (stamps < self.field.since).nonzero()[0])
        return FieldValues(self.field, self.docs[kept], self.spans.take(kept), present, errors)

    def first_strings(self, size: int) -> Strings:
        """Each document's first value, in the form that it sorts by."""
        codes, distinct = self.spans.intern()
        first = np.full(size, -1, np.int32)
        first[self.docs[::-1]] = codes[::-1]
        return Strings.of(first, [sort_form(value, self.field) for value in distinct])


def extract(documents: Packed, fields: Sequence[Field], on_json: bool) -> list[FieldValues]:
    """The values of all the fields lie in one buffer."""
    if on_json:
        return _extract_json(documents, fields)
    found = find_fields(documents, [field.identifier for field in fields])
    return [
        FieldValues(field, docs, spans, docs, {})
        for field, (docs, spans) in zip(fields, found, strict=True)
    ]


def load_strings(documents: Packed, identifier: bytes, on_json: bool, dialect: int) -> Strings:
    """Any hash field or JSON path of each document, as text."""
    if on_json:
        parsed = map(parse, documents.tolist())
        loaded = [load_path(document, identifier, dialect) for document in parsed]
        docs = np.array([isinstance(value, bytes) for value in loaded]).nonzero()[0]
        spans = Packed.of([value for value in loaded if isinstance(value, bytes)]).spans()
    else:
        ((docs, spans),) = find_fields(documents, [identifier])
    codes = np.full(len(documents), -1, np.int32)
    codes[docs], distinct = spans.intern()
    return Strings.of(codes, distinct)


def _extract_json(documents: Packed, fields: Sequence[Field]) -> list[FieldValues]:
    parsed = list(map(parse, documents.tolist()))
    strings: list[bytes] = []
    tallies: list[tuple[NDArray[np.int64], dict[int, str]]] = []
    for field in fields:
        counts = [0] * len(parsed)
        errors = {}
        for doc, document in enumerate(parsed):
            try:
                values = field_values(document, field)
            except InvalidValueError as error:
                errors[doc] = str(error)
                continue
            counts[doc] = -1 if values is None else len(values)
            strings += values or ()
        tallies.append((np.array(counts, np.int64), errors))
    spans = Packed.of(strings).spans()
    extracted = []
    start = 0
    for field, (tally, errors) in zip(fields, tallies, strict=True):
        docs = np.repeat(np.arange(len(tally)), np.maximum(tally, 0))
        own = spans.take(slice(start, start + len(docs)))
        extracted.append(FieldValues(field, docs, own, (tally >= 0).nonzero()[0], errors))
        start += len(docs)
    return extracted

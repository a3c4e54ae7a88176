"""What a hit shows beside its key, where that is more than a copy of stored bytes."""

import math
from collections.abc import Mapping
from typing import TypeAlias

from common.analysis import sort_form
from common.columns.stored import MULTI_VALUE_DIALECT
from common.columns.values import format_number
from common.errors import InvalidValueError
from common.expressions.conditions import KEY_PROPERTY
from common.generated.search_pb2 import SearchPlan
from common.json.documents import Json, parse
from common.json.loading import Absent, load_path
from common.records import unpack_hash
from common.resp import NULL, bulk
from common.schema import Field, FieldType, Schema
from shard.index.readers import read_number
from shard.index.segment import Segment

_ROOT = b"$"

# What a value was read from, its name in the reply, and the value, which for JSON may be null.
Shown: TypeAlias = tuple[bytes, bytes, bytes | None]


def _leading(plan: SearchPlan) -> list[bytes]:
    """The names that come first in a hit's fields, as in RediSearch."""
    content = plan.content
    return [*(key.name for key in plan.sort), *content.highlight.fields, *content.summary.fields]


def _returned(plan: SearchPlan, first: list[bytes]) -> list[tuple[bytes, bytes]]:
    pairs = [(one.source, one.name) for one in plan.content.returned]
    return sorted(pairs, key=lambda pair: first.index(pair[1]) if pair[1] in first else len(first))


def verbatim_fields(plan: SearchPlan, schema: Schema) -> tuple[bytes, ...] | None:
    """Hash fields alternating with their names in the reply, if a kernel can copy the content.

    Empty when there are no fields to send, or all of them.
    """
    content = plan.content
    if content.payloads or content.sort_keys or content.explanations:
        return None
    if not content.all_fields and not content.returned:
        return ()
    if schema.on_json or content.HasField("highlight") or content.HasField("summary"):
        return None
    if content.all_fields:
        return None if plan.sort or schema.attribute_fields else ()
    names: list[bytes] = []
    for source, name in _returned(plan, _leading(plan)):
        field = schema.by_name.get(source)
        if source in (KEY_PROPERTY, *schema.attribute_fields) or (
            field and field.type is FieldType.NUMERIC
        ):
            return None
        names += (field.identifier if field else source, name)
    return tuple(names)


class Document:
    """One hit's stored value, decoded once."""

    def __init__(self, schema: Schema, segment: Segment, doc: int, dialect: int) -> None:
        self.segment = segment
        self.doc = doc
        self.stored = segment.packed_values[doc]
        self.hash = {} if schema.on_json else unpack_hash(self.stored)
        self._on_json = schema.on_json
        self._dialect = dialect
        self._parsed: list[Json] = []

    def read(self, identifier: bytes, dialect: int = 0) -> bytes | Absent | None:
        if not self._on_json:
            return self.hash.get(identifier, Absent.ABSENT)
        dialect = dialect or self._dialect
        if identifier == _ROOT and self.stored.startswith(b"{"):
            return b"[%b]" % self.stored if dialect >= MULTI_VALUE_DIALECT else self.stored
        self._parsed = self._parsed or [parse(self.stored)]
        return load_path(self._parsed[0], identifier, dialect)

    def text(self, identifier: bytes | None) -> bytes | None:
        """The first value, whatever the dialect."""
        value = self.read(identifier, dialect=1) if identifier else None
        return value if isinstance(value, bytes) else None


class Fields:
    """Chooses and orders a hit's fields for one plan."""

    def __init__(self, plan: SearchPlan, schema: Schema, distance_names: list[bytes]) -> None:
        self._schema = schema
        self._all = plan.content.all_fields
        self._hidden = schema.attribute_fields
        self._first = list(dict.fromkeys([*distance_names, *_leading(plan)]))
        self._returned = _returned(plan, self._first)
        self._sort = [key.name for key in plan.sort]
        self.wanted = self._all or bool(self._returned)
        self.reads_document = self._all or any(
            source not in (KEY_PROPERTY, *distance_names) for source, _ in self._returned
        )

    def of(
        self, key: bytes, document: Document | None, distances: Mapping[bytes, float]
    ) -> list[Shown]:
        shown = []
        for source, name in [(name, name) for name in self._first] if self._all else self._returned:
            value: bytes | Absent | None = Absent.ABSENT
            if source in distances:
                if not math.isnan(distances[source]):
                    value = format_number(distances[source])
            elif source == KEY_PROPERTY:
                value = key
            elif document:
                value = self._value(document, source)
            if not isinstance(value, Absent):
                shown.append((source, name, value))
        if self._all and document:
            shown += self._whole(document, {name for _, name, _ in shown})
        return shown

    def sort_key(self, document: Document, distances: Mapping[bytes, float]) -> bytes:
        """Of the first SORTBY, as one RESP value: `#` and a number, or `$` and a text."""
        name = self._sort[0] if self._sort else b""
        field = self._schema.by_name.get(name)
        number = distances.get(name, math.nan)
        if field and name not in distances:
            as_stored = self._all and not field.sortable and not self._schema.on_json
            if field.type is not FieldType.NUMERIC or as_stored:
                text = document.text(field.identifier)
                return NULL if text is None else bulk(b"$" + sort_form(text, field))
            number = float(document.segment.numbers(field)[document.doc])
        return NULL if math.isnan(number) else bulk(b"#%.17g" % number)

    def _whole(self, document: Document, taken: set[bytes]) -> list[Shown]:
        if self._schema.on_json:
            return (
                [(_ROOT, _ROOT, value)] if isinstance(value := document.read(_ROOT), bytes) else []
            )
        left_out = taken | self._hidden
        return [
            (name, name, value) for name, value in document.hash.items() if name not in left_out
        ]

    def _value(self, document: Document, source: bytes) -> bytes | Absent | None:
        field = self._schema.by_name.get(source)
        if field is None:
            return Absent.ABSENT if source in self._hidden else document.read(source)
        if self._schema.on_json:
            return document.read(field.identifier, 1 if self._is_kept(field) else 0)
        value = document.read(field.identifier)
        if field.type is FieldType.NUMERIC and isinstance(value, bytes) and not self._all:
            try:
                return format_number(read_number(value))
            except InvalidValueError:
                pass
        return value

    def _is_kept(self, field: Field) -> bool:
        """RediSearch answers with the one value that it keeps for sorting, in every dialect."""
        as_written = field.type is FieldType.NUMERIC or field.unnormalized
        return field.sortable and as_written and field.type is not FieldType.VECTOR


def encode_fields(shown: list[Shown]) -> bytes:
    parts = [b"*%d\r\n" % (2 * len(shown))]
    parts += [bulk(name) + (NULL if value is None else bulk(value)) for _, name, value in shown]
    return b"".join(parts)

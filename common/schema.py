"""What an index is made of. Names are bytes, as clients send them.

A schema is stored in the catalog, so a new attribute needs a default.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

from common.records import Kind

MAX_TEXT_FIELDS = 128
MAX_FIELDS = 1024


class FieldType(StrEnum):
    TEXT = "TEXT"
    TAG = "TAG"
    NUMERIC = "NUMERIC"
    GEO = "GEO"
    VECTOR = "VECTOR"
    GEOSHAPE = "GEOSHAPE"


@dataclass(frozen=True)
class TextOptions:
    """How text becomes terms. A field's options already include the index's defaults."""

    punctuation: bytes | None = None  # None is the default set
    stop_words: tuple[bytes, ...] | None = None  # None is the default list
    language: str | None = None  # None is the document's language
    stem: bool = True
    min_stem_size: int = 4
    offsets: bool = True
    phonetic: bytes | None = None  # the matcher, such as dm:en
    fold_accents: bool = False


@dataclass(frozen=True)
class VectorOptions:
    algorithm: str  # FLAT or HNSW
    element: str  # FLOAT32, FLOAT64, FLOAT16, BFLOAT16, INT8 or UINT8
    dimension: int
    metric: str  # L2, IP or COSINE
    m: int = 16
    ef_construction: int = 200
    ef_runtime: int = 10
    epsilon: float = 0.01


@dataclass(frozen=True)
class Field:
    number: int  # its position in the schema, which never changes
    name: bytes  # what queries call it
    identifier: bytes  # the hash field or the JSON path that it reads
    type: FieldType
    sortable: bool = False
    unnormalized: bool = False  # UNF
    indexed: bool = True
    index_empty: bool = False
    index_missing: bool = False
    suffix_trie: bool = False
    since: int = 0  # documents stamped before this do not have the field indexed

    text_number: int = -1  # its position among the TEXT fields
    weight: float = 1.0
    text: TextOptions = TextOptions()

    separator: bytes = b","  # empty when a tag is never split
    case_sensitive: bool = False

    vector: VectorOptions | None = None
    spherical: bool = True  # a GEOSHAPE's coordinate system


@dataclass(frozen=True)
class Synonym:
    term: bytes
    group: bytes
    since: int = 0  # documents stamped before this do not get the group's term


@dataclass(frozen=True)
class Schema:
    name: bytes
    id: int  # the stamp of its creation, so an index dropped and made again is another one
    fields: tuple[Field, ...]
    on_json: bool = False
    prefixes: tuple[bytes, ...] = (b"",)
    filter: bytes | None = None
    since: int = 0  # documents stamped before this are not indexed (SKIPINITIALSCAN)

    language: str = "english"
    language_field: bytes | None = None
    score: float = 1.0
    score_field: bytes | None = None
    payload_field: bytes | None = None

    text: TextOptions = TextOptions()  # the defaults for its TEXT fields
    suffix_trie: bool = False  # the default for its TEXT fields
    synonyms: tuple[Synonym, ...] = ()
    highlights: bool = True
    field_masks: bool = True
    frequencies: bool = True
    max_text_fields: bool = False
    idle_seconds: int | None = None  # TEMPORARY

    @cached_property
    def kind(self) -> Kind:
        """Of the keys that it covers."""
        return Kind.JSON if self.on_json else Kind.HASH

    @cached_property
    def by_name(self) -> dict[bytes, Field]:
        return {field.name: field for field in self.fields}

    @cached_property
    def text_fields(self) -> tuple[Field, ...]:
        return tuple(field for field in self.fields if field.type is FieldType.TEXT)

    @cached_property
    def synonym_groups(self) -> dict[bytes, list[bytes]]:
        return groups_by_term(self.synonyms)

    @cached_property
    def attribute_fields(self) -> frozenset[bytes]:
        """Where a document gives its own language, score and payload, which replies leave out."""
        return frozenset(filter(None, (self.language_field, self.score_field, self.payload_field)))


def groups_by_term(synonyms: Iterable[Synonym]) -> dict[bytes, list[bytes]]:
    groups: dict[bytes, list[bytes]] = {}
    for synonym in synonyms:
        groups.setdefault(synonym.term, []).append(synonym.group)
    return groups

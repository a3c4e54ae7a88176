"""The TEXT fields that a part of a query searches, and how they want its words read."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

from common.analysis import DEFAULT_PUNCTUATION, fold, separators, stop_words
from common.query.tree import FieldSet
from common.schema import Field, Schema, TextOptions


@dataclass(frozen=True)
class Scope:
    fields: tuple[Field, ...]
    defaults: TextOptions

    @cached_property
    def groups(self) -> dict[TextOptions, frozenset[int]]:
        """The fields that read a query alike. Only a schema with options on its fields has two."""
        groups: dict[TextOptions, frozenset[int]] = {}
        for field in self.fields:
            # As in RediSearch, NOSTEM on a field keeps stems out of the index, not out of queries.
            stem = field.text.stem or self.defaults.stem
            options = replace(field.text, stem=stem, phonetic=None)
            groups[options] = groups.get(options, frozenset()) | {field.text_number}
        return groups or {self.defaults: frozenset()}

    @cached_property
    def inner_punctuation(self) -> bytes:
        """The usual separators that some field keeps inside its words."""
        tables = [separators(options) for options in self.groups]
        return bytes(
            byte for byte in DEFAULT_PUNCTUATION if not all(table[byte] for table in tables)
        )

    @cached_property
    def phonetic(self) -> bool:
        return any(field.text.phonetic for field in self.fields)

    def is_stop_word(self, word: bytes) -> bool:
        """In every field: a word that one field indexes has to be searched for."""
        return all(
            fold(word, options.fold_accents) in stop_words(options) for options in self.groups
        )


def scope_of(schema: Schema, fields: FieldSet) -> Scope:
    return _scope(_Identity(schema), fields)


def named_fields(schema: Schema, names: list[bytes] | tuple[bytes, ...]) -> FieldSet:
    """Names that are not searchable TEXT fields select nothing."""
    found = (schema.by_name.get(name) for name in names)
    return frozenset(f.text_number for f in found if f and f.indexed and f.text_number >= 0)


class _Identity:
    """A cache key for a schema, whose own hash would visit all of its fields."""

    def __init__(self, schema: Schema) -> None:
        self.schema = schema

    def __hash__(self) -> int:
        return id(self.schema)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Identity) and other.schema is self.schema


@lru_cache(maxsize=1024)
def _scope(key: _Identity, fields: FieldSet) -> Scope:
    searched = (
        field
        for field in key.schema.text_fields
        if field.indexed and (fields is None or field.text_number in fields)
    )
    return Scope(tuple(searched), key.schema.text)

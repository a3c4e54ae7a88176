"""The fields after SCHEMA, in FT.CREATE and FT.ALTER.

identifier [AS name] type [the type's options] [SORTABLE [UNF]] [NOINDEX]
"""

import math
from collections.abc import Callable
from dataclasses import replace

from common.arguments import WRONG_TYPE, Arguments, BadArgumentError
from common.errors import CommandError, shown
from common.json.path_parser import parse_path
from common.schema import MAX_FIELDS, MAX_TEXT_FIELDS, Field, FieldType, Schema, TextOptions
from common.settings import Settings
from common.vectors import read_vector_options
from coordinator.schema.text_options import TEXT_OPTIONS, read_language

_TYPES = {kind.encode(): kind for kind in FieldType}
_MATCHERS = (b"dm:en", b"dm:fr", b"dm:pt", b"dm:es")


def read_fields(arguments: Arguments, schema: Schema, settings: Settings, since: int = 0) -> Schema:
    """`schema` with the fields that the rest of the arguments declare."""
    fields = {field.name: field for field in schema.fields}
    text_count = len(schema.text_fields)
    while arguments:
        if len(fields) == MAX_FIELDS:
            raise CommandError(f"Schema is limited to {MAX_FIELDS} fields")
        identifier = name = arguments.take("SCHEMA")
        if arguments.accept(b"AS"):
            if not arguments:
                raise CommandError("AS requires an argument")
            name = arguments.take("AS")
        if name in fields:
            raise CommandError(f"Duplicate field in schema - {shown(name)}")
        field = Field(len(fields), name, identifier, _read_type(arguments, name), since=since)
        field = _read_options(arguments, _with_defaults(field, schema), schema, settings)
        if field.type is FieldType.TEXT:
            if text_count == MAX_TEXT_FIELDS:
                raise CommandError(f"Schema is limited to {MAX_TEXT_FIELDS} TEXT fields")
            field = replace(field, text_number=text_count)
            text_count += 1
        if schema.on_json:
            _check_path(field, schema)
        fields[name] = field
    return replace(schema, fields=tuple(fields.values()))


def _read_type(arguments: Arguments, name: bytes) -> FieldType:
    if not arguments:
        raise CommandError(f"Field `{shown(name)}` does not have a type")
    if (kind := _TYPES.get(arguments.take("SCHEMA").upper())) is None:
        raise CommandError(f"Invalid field type for field `{shown(name)}`")
    return kind


def _with_defaults(field: Field, schema: Schema) -> Field:
    if field.type is FieldType.TEXT:
        return replace(field, text=schema.text, suffix_trie=schema.suffix_trie)
    if field.type is FieldType.TAG:
        text = TextOptions(fold_accents=schema.text.fold_accents)
        return replace(field, text=text, separator=b"" if schema.on_json else b",")
    return field


def _read_options(arguments: Arguments, field: Field, schema: Schema, settings: Settings) -> Field:
    if field.type is FieldType.VECTOR:
        field = replace(field, vector=read_vector_options(arguments, field.name, settings))
    options = _OPTIONS[field.type]
    while (keyword := arguments.peek()) in options:
        if keyword not in _REDISEARCH_OPTIONS and _starts_a_field(arguments):
            return field
        arguments.position += 1
        field = options[keyword](field, arguments)
    while field.type is not FieldType.VECTOR:
        if arguments.accept(b"SORTABLE"):
            as_given = schema.on_json or field.case_sensitive or field.type is FieldType.NUMERIC
            field = replace(field, sortable=True, unnormalized=arguments.accept(b"UNF") or as_given)
        elif arguments.accept(b"NOINDEX"):
            field = replace(field, indexed=False)
        else:
            break
    if field.index_missing and not field.indexed:
        raise CommandError(
            f"'Field `{shown(field.name)}` cannot be defined with both `NOINDEX` and"
            " `INDEXMISSING`'"
        )
    return field


def _starts_a_field(arguments: Arguments) -> bool:
    """Whether the next word is a name, as in `language TAG`, and not an option.

    Fields may be called `text` or `tag`, so type words pair off from the end of their run.
    """
    count = 0
    for position in range(arguments.position + 1, len(arguments.values)):
        word = arguments.values[position].upper()
        count += word in _TYPES or word == b"AS"
        if word not in _TYPES:
            break
    return count % 2 == 1


def _check_path(field: Field, schema: Schema) -> None:
    try:
        parse_path(field.identifier)
    except CommandError:
        raise CommandError(
            f"Invalid JSONPath '{shown(field.identifier)}' in attribute '{shown(field.name)}'"
            f" in index '{shown(schema.name)}'"
        ) from None


def _weight(field: Field, arguments: Arguments) -> Field:
    weight = arguments.take_number("weight")
    if math.isinf(weight):
        raise BadArgumentError("weight", WRONG_TYPE)
    if weight < 0:
        raise CommandError("WEIGHT cannot be negative")
    return replace(field, weight=weight)


def _phonetic(field: Field, arguments: Arguments) -> Field:
    if not arguments:
        raise CommandError("PHONETIC requires an argument")
    if (matcher := arguments.take("PHONETIC")) not in _MATCHERS:
        raise CommandError(
            "Matcher Format: <2 chars algorithm>:<2 chars language>. Support algorithms: double"
            " metaphone (dm). Supported languages: English (en), French (fr), Portuguese (pt) and"
            " Spanish (es)"
        )
    return replace(field, text=replace(field.text, phonetic=matcher))


def _language(field: Field, arguments: Arguments) -> Field:
    language = read_language(arguments)
    return replace(field, text=replace(field.text, language=language, stem=language != "none"))


def _separator(field: Field, arguments: Arguments) -> Field:
    if not arguments:
        raise CommandError("SEPARATOR requires an argument")
    separator = arguments.take("SEPARATOR")
    if len(separator) != 1:
        raise CommandError(f"Tag separator must be a single character. Got `{shown(separator)}`")
    return replace(field, separator=separator)


_Option = Callable[[Field, Arguments], Field]


def _text_option(keyword: bytes) -> _Option:
    return lambda field, arguments: replace(
        field, text=TEXT_OPTIONS[keyword](field.text, arguments)
    )


_ANY_TYPE: dict[bytes, _Option] = {
    b"INDEXMISSING": lambda field, _: replace(field, index_missing=True)
}
_STRINGS: dict[bytes, _Option] = {
    **_ANY_TYPE,
    b"INDEXEMPTY": lambda field, _: replace(field, index_empty=True),
    b"WITHSUFFIXTRIE": lambda field, _: replace(field, suffix_trie=True),
    b"NOSUFFIXTRIE": lambda field, _: replace(field, suffix_trie=False),
}
_OPTIONS: dict[FieldType, dict[bytes, _Option]] = {
    FieldType.TEXT: {
        **_STRINGS,
        **{keyword: _text_option(keyword) for keyword in TEXT_OPTIONS},
        b"WEIGHT": _weight,
        b"PHONETIC": _phonetic,
        b"LANGUAGE": _language,
    },
    FieldType.TAG: {
        **_STRINGS,
        b"SEPARATOR": _separator,
        b"CASESENSITIVE": lambda field, _: replace(field, case_sensitive=True),
        b"FOLDACCENTS": _text_option(b"FOLDACCENTS"),
    },
    FieldType.NUMERIC: _ANY_TYPE,
    FieldType.GEO: _ANY_TYPE,
    FieldType.VECTOR: _ANY_TYPE,
    FieldType.GEOSHAPE: {
        **_ANY_TYPE,
        b"FLAT": lambda field, _: replace(field, spherical=False),
        b"SPHERICAL": lambda field, _: replace(field, spherical=True),
    },
}
# RediSearch never takes these for the name of the next field.
_REDISEARCH_OPTIONS = {
    *(b"INDEXMISSING", b"INDEXEMPTY", b"WITHSUFFIXTRIE", b"NOSTEM", b"WEIGHT", b"PHONETIC"),
    *(b"SEPARATOR", b"CASESENSITIVE", b"FLAT", b"SPHERICAL"),
}

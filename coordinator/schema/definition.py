"""FT.CREATE's and FT.ALTER's arguments, as a schema."""

from collections.abc import Callable
from dataclasses import replace

from common.arguments import Arguments, parse_number
from common.errors import CommandError, shown
from common.expressions.parser import parse_expression
from common.schema import Schema, TextOptions
from common.settings import Settings
from coordinator.schema.fields import read_fields
from coordinator.schema.text_options import TEXT_OPTIONS, read_language


def read_schema(name: bytes, arguments: Arguments, settings: Settings, stamp: int) -> Schema:
    """What follows the name in FT.CREATE."""
    schema = Schema(name, stamp, (), text=TextOptions(min_stem_size=settings.min_stem_length))
    while not arguments.accept(b"SCHEMA"):
        if not arguments:
            raise CommandError("No schema found")
        keyword = arguments.take("FT.CREATE")
        if option := _OPTIONS.get(keyword.upper()):
            schema = option(schema, arguments)
        elif text_option := TEXT_OPTIONS.get(keyword.upper()):
            schema = replace(schema, text=text_option(schema.text, arguments))
        else:
            raise CommandError(f"Unknown argument `{shown(keyword)}`")
    if schema.filter is not None:
        parse_expression(schema.filter, settings)
    if not arguments:
        raise CommandError("Fields arguments are missing")
    schema = read_fields(arguments, schema, settings)
    offsets = schema.text.offsets or any(field.text.offsets for field in schema.text_fields)
    return replace(schema, highlights=schema.highlights and offsets)


def read_alteration(schema: Schema, arguments: Arguments, settings: Settings, stamp: int) -> Schema:
    """What follows the name in FT.ALTER."""
    since = stamp if arguments.accept(b"SKIPINITIALSCAN") else 0
    if not arguments.accept(b"SCHEMA"):
        raise CommandError("ALTER must be followed by SCHEMA")
    if not arguments.accept(b"ADD"):
        raise CommandError("Unknown action passed to ALTER SCHEMA")
    if not arguments:
        raise CommandError("No fields provided")
    return read_fields(arguments, schema, settings, since)


def _on(schema: Schema, arguments: Arguments) -> Schema:
    kind = arguments.take("ON")
    if kind.upper() not in (b"HASH", b"JSON"):
        raise CommandError(f"Invalid rule type: {shown(kind)}")
    return replace(schema, on_json=kind.upper() == b"JSON")


def _prefixes(schema: Schema, arguments: Arguments) -> Schema:
    return replace(schema, prefixes=tuple(arguments.take_list("PREFIX")) or (b"",))


def _score(schema: Schema, arguments: Arguments) -> Schema:
    score = parse_number(arguments.take("SCORE"))
    if score is None or not 0 <= score <= 1:
        raise CommandError("Invalid score")
    return replace(schema, score=score)


def _temporary(schema: Schema, arguments: Arguments) -> Schema:
    return replace(schema, idle_seconds=arguments.take_integer("TEMPORARY", 0, 2**31 - 1))


_OPTIONS: dict[bytes, Callable[[Schema, Arguments], Schema]] = {
    b"ON": _on,
    b"PREFIX": _prefixes,
    b"FILTER": lambda schema, rest: replace(schema, filter=rest.take("FILTER")),
    b"LANGUAGE": lambda schema, rest: replace(schema, language=read_language(rest)),
    b"LANGUAGE_FIELD": lambda schema, rest: replace(
        schema, language_field=rest.take("LANGUAGE_FIELD")
    ),
    b"SCORE": _score,
    b"SCORE_FIELD": lambda schema, rest: replace(schema, score_field=rest.take("SCORE_FIELD")),
    b"PAYLOAD_FIELD": lambda schema, rest: replace(
        schema, payload_field=rest.take("PAYLOAD_FIELD")
    ),
    b"TEMPORARY": _temporary,
    b"SKIPINITIALSCAN": lambda schema, _: replace(schema, since=schema.id),
    b"MAXTEXTFIELDS": lambda schema, _: replace(schema, max_text_fields=True),
    b"NOHL": lambda schema, _: replace(schema, highlights=False),
    b"NOFIELDS": lambda schema, _: replace(schema, field_masks=False),
    b"NOFREQS": lambda schema, _: replace(schema, frequencies=False),
    b"WITHSUFFIXTRIE": lambda schema, _: replace(schema, suffix_trie=True),
    b"NOSUFFIXTRIE": lambda schema, _: replace(schema, suffix_trie=False),
    # Existing keys are always indexed in the background.
    b"ASYNC": lambda schema, _: schema,
}

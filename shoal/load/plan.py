"""Decides, before anything is written, what a file's records become and which index takes them."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

from shoal.client import Client, Command, ReplyError, command
from shoal.definition import read_definition
from shoal.load.columns import Column, settle_columns, tally_columns
from shoal.load.documents import key_value
from shoal.load.fields import Field, check_named, within_limits
from shoal.load.json_records import as_row, is_nested
from shoal.load.options import Options
from shoal.load.paths import infer_fields
from shoal.load.reader import Reader, Records
from shoal.load.records import LoadError, Note, Problem, Record, field_name, quoted

_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum):?", re.IGNORECASE)


@dataclass(frozen=True)
class Target:
    """An index that exists already."""

    on_json: bool
    prefixes: tuple[str, ...]
    fields: tuple[Field, ...]


@dataclass(frozen=True)
class Plan:
    reader: Reader
    prefix: str
    columns: Mapping[str, Column] | None  # None if the records are stored as JSON
    create: Command | None  # None if the index exists

    def records(self) -> Records:
        records = self.reader.read()
        return records if self.columns is None else _rows(self.reader, records)


def find_target(client: Client, index: str) -> Target | None:
    try:
        definition = read_definition(client, index.encode())
    except ReplyError as error:
        if "unknown index" in str(error).lower() or "no such index" in str(error).lower():
            return None
        raise
    fields = tuple(
        Field(attribute.identifier.decode(), attribute.name.decode(), attribute.type.decode())
        for attribute in definition.attributes
    )
    return Target(definition.on_json, tuple(p.decode() for p in definition.prefixes), fields)


def make_plan(reader: Reader, target: Target | None, options: Options, note: Note) -> Plan:
    _check_start(reader, options)
    if target and options.types:
        raise LoadError(f"--type cannot change the index {options.index}, which exists already.")
    prefix = _prefix(target, options)
    columns = None
    if _as_json(reader, target, options):
        if options.decimal or options.missing:
            raise LoadError("--decimal and --missing are for tables. JSON is stored as it is.")
        fields = [] if target else infer_fields(_good(reader.survey()), options.types, note)
    else:
        columns = _columns(reader, target, options, note)
        fields = [column.field for column in columns.values()]
    if target:
        return Plan(reader, prefix, columns, None)
    schema = [word for field in within_limits(fields, note) for word in field.words]
    if not schema:
        raise LoadError("The file has no field to index.")
    kind = "JSON" if columns is None else "HASH"
    try:
        create = command(
            "FT.CREATE", options.index, "ON", kind, "PREFIX", 1, prefix, "SCHEMA", *schema
        )
    except UnicodeEncodeError:
        raise LoadError(f"A field's name is not valid {reader.encoding}. See --encoding.") from None
    return Plan(reader, prefix, columns, create)


def _check_start(reader: Reader, options: Options) -> None:
    start = list(islice(reader.survey(), 1000))
    records = list(_good(start))
    if start and not records:
        raise LoadError(f"No row can be read. Line {start[0].line}: {start[0][1]}.")
    if not records:
        raise LoadError("The file has no rows of data.")
    if options.key and all(key_value(record.values, options.key) is None for record in records):
        names = ", ".join(map(field_name, islice(records[0].values, 50)))
        raise LoadError(f"--key names {options.key}, but the columns are {names}.")


def _prefix(target: Target | None, options: Options) -> str:
    prefix = f"{options.index}:" if options.prefix is None else options.prefix
    if target is None or prefix.startswith(target.prefixes):
        return prefix
    if options.prefix is None:
        return target.prefixes[0]
    raise LoadError(
        f"The index {options.index} would not see keys with the --prefix {prefix!r}: "
        f"it covers {', '.join(map(repr, target.prefixes))}."
    )


def _as_json(reader: Reader, target: Target | None, options: Options) -> bool:
    is_table = reader.delimiter is not None
    if target and target.on_json:
        if is_table:
            raise LoadError(f"The index {options.index} is of JSON, and a table becomes hashes.")
        return True
    nested = not is_table and any(map(is_nested, _good(reader.survey())))
    if nested and target:
        raise LoadError(f"The index {options.index} is of hashes, and the file's JSON is nested.")
    return nested


def _columns(
    reader: Reader, target: Target | None, options: Options, note: Note
) -> dict[str, Column]:
    rows = _noting_total(_good(_rows(reader, reader.survey())), note)
    tallies = tally_columns(rows, options.missing)
    check_named(options.types, tallies)
    given = {field_name(field.identifier): field for field in target.fields} if target else {}
    if target and given.keys().isdisjoint(tallies):
        raise LoadError(
            f"The index {options.index} has none of the file's columns. Its fields are "
            f"{', '.join(given)}. --columns gives the columns other names."
        )
    if target and (unindexed := [name for name in tallies if name not in given]):
        note(f"The index has no field for {', '.join(unindexed)}: stored, but not searchable.")
    return settle_columns(tallies, given, options, reader.delimiter, note)


def _noting_total(rows: Iterable[Record], note: Note) -> Iterator[Record]:
    """A spreadsheet's closing sum would count double in an aggregation. It may also be a name."""
    last = None
    for last in rows:
        yield last
    if last and _TOTAL.fullmatch(label := next(filter(None, last.values.values()), "")):
        note(f"Line {last.line} starts with {quoted(label)}. If it sums up the rows, remove it.")


def _rows(reader: Reader, records: Records) -> Records:
    if reader.delimiter is not None:
        return records
    return (as_row(record) if isinstance(record, Record) else record for record in records)


def _good(records: Iterable[Record | Problem]) -> Iterator[Record]:
    return (record for record in records if isinstance(record, Record))

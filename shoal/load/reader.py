"""Settles how a source is to be read, and then reads it as records."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import IO, TypeAlias

from shoal.load import json_records
from shoal.load.encoding import decoded, detect_encoding
from shoal.load.options import Options
from shoal.load.records import LoadError, Note, Problem, Record
from shoal.load.source import Source
from shoal.load.tables import find_layout

Records: TypeAlias = Iterator[Record | Problem]

_START = 1 << 20  # characters: enough to hold the first two of most files' lines


@dataclass(frozen=True)
class Reader:
    source: Source
    encoding: str
    delimiter: str | None  # None for JSON
    parse: Callable[[IO[str]], Records]

    def read(self) -> Records:
        return self.parse(decoded(self.source.read(), self.encoding))

    def survey(self) -> Records:
        records = self.parse(decoded(self.source.survey(), self.encoding))
        if self.source.surveyed_whole:
            yield from records
            return
        # The survey of a pipe ends in the middle of a record, which is no fault of the data.
        with suppress(LoadError):
            yield from (record for record, _ in pairwise(records))


def open_reader(source: Source, options: Options, note: Note) -> Reader:
    encoding = options.encoding or detect_encoding(source, note)
    try:
        start = decoded(source.survey(), encoding).read(_START)
    except UnicodeError as error:
        raise LoadError(f"The file is not {encoding}: {error}. Check --encoding.") from None
    if not start.strip():
        raise LoadError("The file is empty.")
    if start.lstrip().startswith("```"):
        raise LoadError("The file starts with a Markdown code fence. Remove its ``` lines.")
    form = options.format or json_records.detect_json(start) or "table"
    options.check_suit(form)
    if form == "jsonl":
        return Reader(source, encoding, None, json_records.read_lines)
    if form == "json":

        def reader(member: str | None) -> Reader:
            return Reader(source, encoding, None, partial(json_records.read_values, member=member))

        member = options.records
        if member is None and start.lstrip().startswith("{"):
            member = json_records.wrapping_member(reader(None).survey())
        return reader(member)
    delimiter = options.delimiter or ("\t" if form == "tsv" else None)
    lines = decoded(source.survey(), encoding)
    layout = find_layout(lines, delimiter, options.header_line, options.columns, note)
    return Reader(source, encoding, layout.delimiter, layout.records)

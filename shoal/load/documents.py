"""Turns records into the commands that store them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

from shoal.client import Command
from shoal.load.columns import Column, tidy
from shoal.load.fields import Field
from shoal.load.numbers import plain_number
from shoal.load.records import Problem, Record, field_name, quoted

_UNDECODABLE = "it has bytes that are not valid in the file's encoding (see --encoding)"


class Write(NamedTuple):
    line: int
    commands: tuple[Command, ...]


class BadRowError(Exception):
    """The row cannot be stored. The message says why."""


@dataclass
class Keys:
    """Gives each record its key: the value of the key column, or else the next number."""

    prefix: bytes
    column: str | None
    number: int = 0
    _seen: set[int] = field(default_factory=set)  # hashes, which are smaller than most keys

    def take(self, record: Record) -> bytes:
        if self.column is None:
            self.number += 1
            return b"%b%d" % (self.prefix, self.number)
        value = key_value(record.values, self.column)
        if not isinstance(value, str) or not (value := tidy(value)):
            raise BadRowError(f"it has no {self.column}, which is the key")
        if hash(value) in self._seen:
            raise BadRowError(f"an earlier row has the key {quoted(value)}")
        self._seen.add(hash(value))
        return self.prefix + value.encode()


def key_value(values: Mapping[str, Any], column: str) -> Any:
    """The value under a name as the file or the schema spells it, or under a dotted path."""
    if column in values:
        return values[column]
    wanted = field_name(column)
    for name, value in values.items():
        if field_name(name) == wanted:
            return value
    outer, _, inner = column.partition(".")
    nested = values.get(outer)
    return key_value(nested, inner) if isinstance(nested, dict) else None


def json_writes(records: Iterable[Record], keys: Keys) -> Iterator[Write | Problem]:
    for record in records:
        try:
            text = record.text.encode()
            yield Write(record.line, ((b"JSON.SET", keys.take(record), b"$", text),))
        except (BadRowError, UnicodeEncodeError) as error:
            yield _problem(record, error)


def hash_writes(
    records: Sequence[Record], keys: Keys, columns: Mapping[str, Column], clear: bool
) -> Iterator[Write | Problem]:
    """With `clear`, an empty cell removes the field that an earlier load gave the same key."""
    cells = _Cells(columns)
    for record in records:
        try:
            pairs = list(map(cells.__getitem__, record.values.items()))
            if not any(pairs):
                raise BadRowError("all of its values are missing")
            key = keys.take(record)
        except (BadRowError, UnicodeEncodeError) as error:
            yield _problem(record, error)
            continue
        commands: tuple[Command, ...] = ((b"HSET", key, *chain.from_iterable(pairs)),)
        if clear and not all(pairs):
            empty = (name for name, pair in zip(record.values, pairs, strict=True) if not pair)
            commands += ((b"HDEL", key, *map(cells.identifier, empty)),)
        yield Write(record.line, commands)
        if cells.misfits:
            for name, value in filter(cells.misfits.__contains__, record.values.items()):
                reason = f"{name} is {quoted(value)}, which is not a number and is not indexed"
                yield Problem(record.line, f"{reason} (see --missing and --type)", stored=True)


class _Cells(dict[tuple[str, str], tuple[bytes, ...]]):
    """A (column, cell) pair as HSET's arguments, worked out once for each distinct pair."""

    def __init__(self, columns: Mapping[str, Column]) -> None:
        self._columns = columns
        self.misfits: set[tuple[str, str]] = set()

    def identifier(self, name: str) -> bytes:
        return self._column(name).field.identifier.encode()

    def __missing__(self, pair: tuple[str, str]) -> tuple[bytes, ...]:
        name, value = pair[0], tidy(pair[1])
        column = self._column(name)
        if not value or value in column.missing:
            return self.setdefault(pair, ())
        if column.decimal:
            number = plain_number(value, column.decimal)
            if number is None and not value.isdecimal():
                self.misfits.add(pair)
            value = number or value
        return self.setdefault(pair, (self.identifier(name), value.encode()))

    def _column(self, name: str) -> Column:
        """JSON from a pipe may bring a name that the survey did not reach."""
        return self._columns.get(name) or Column(Field(name, name, "NONE"))


def _problem(record: Record, error: Exception) -> Problem:
    return Problem(record.line, str(error) if isinstance(error, BadRowError) else _UNDECODABLE)

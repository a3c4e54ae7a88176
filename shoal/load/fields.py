"""An index's fields as the loader sees them, and the choice of TEXT or TAG for strings."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from common.schema import MAX_FIELDS, MAX_TEXT_FIELDS
from shoal.load.records import LoadError, Note

_CODE = re.compile(r"[^\sa-z]*|\S*[\d@_/]\S*|true|false|[-\d:./ T]+", re.ASCII)
_SEPARATORS = ",|;\x1f"
_MOST_CATEGORIES = 256
_LONGEST_CATEGORY = 40
_LONGEST_SORTABLE = 100


@dataclass(frozen=True)
class Field:
    identifier: str  # a hash field or a JSON path
    name: str
    type: str
    options: tuple[str, ...] = ()

    @property
    def words(self) -> tuple[str, ...]:
        alias = () if self.identifier == self.name else ("AS", self.name)
        return (self.identifier, *alias, self.type, *self.options)


@dataclass
class Strings:
    """What a survey has seen of one field's values."""

    count: int = 0
    longest: int = 0
    all_codes: bool = True
    distinct: set[str] = field(default_factory=set)  # no more than it takes to rule out categories
    separators: set[str] = field(default_factory=set)

    def observe(self, value: str, times: int = 1) -> None:
        self.count += times
        if value in self.distinct:
            return
        self.longest = max(self.longest, len(value))
        self.all_codes = self.all_codes and value.isascii() and bool(_CODE.fullmatch(value))
        self.separators.update(filter(value.__contains__, _SEPARATORS))
        if len(self.distinct) <= _MOST_CATEGORIES:
            self.distinct.add(value[: _LONGEST_SORTABLE + 1])

    @property
    def all_short(self) -> bool:
        return self.longest <= _LONGEST_CATEGORY

    @property
    def type(self) -> str:
        """Codes and short values that keep recurring are matched whole. The rest is prose."""
        few = len(self.distinct) <= min(_MOST_CATEGORIES, self.count / 3)
        return "TAG" if self.count and (self.all_codes or (few and self.all_short)) else "TEXT"

    def options(self, field_type: str) -> tuple[str, ...]:
        if field_type in ("NUMERIC", "GEO"):
            return ("SORTABLE",) if field_type == "NUMERIC" else ()
        # UNF keeps a value's case in the groups of an aggregation.
        sortable = ("SORTABLE", "UNF") if self.longest <= _LONGEST_SORTABLE else ()
        if field_type == "TAG" and "," in self.separators:
            unused = next((mark for mark in _SEPARATORS if mark not in self.separators), ",")
            return ("SEPARATOR", unused, *sortable)
        return sortable


def check_named(types: Mapping[str, str], names: Iterable[str]) -> None:
    known = list(names)
    for name in types:
        if name not in known:
            raise LoadError(f"--type names {name}, but the fields are {', '.join(known[:50])}.")


def within_limits(fields: Iterable[Field], note: Note) -> tuple[Field, ...]:
    kept: list[Field] = []
    left_out, texts = [], 0
    for candidate in fields:
        texts += candidate.type == "TEXT"
        if len(kept) == MAX_FIELDS or (candidate.type == "TEXT" and texts > MAX_TEXT_FIELDS):
            left_out.append(candidate.name)
        elif candidate.type != "NONE":
            kept.append(candidate)
    if left_out:
        note(
            f"An index has room for {MAX_FIELDS} fields, {MAX_TEXT_FIELDS} of them TEXT. "
            f"{len(left_out)} are stored but not indexed, starting with {left_out[0]}."
        )
    return tuple(kept)

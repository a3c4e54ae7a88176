"""Surveys a table's columns: which hold numbers, how those are written, and what means missing."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain

from shoal.client import batches
from shoal.load.fields import Field, Strings
from shoal.load.numbers import MARKS, UNIT, is_code, plain_number
from shoal.load.options import Options
from shoal.load.records import LoadError, Note, Record, quoted

_MISSING = frozenset(
    [
        "na",
        "n/a",
        "nan",
        "null",
        "none",
        "nil",
        "\\n",
        "-",
        "–",
        "—",
        "?",
        "#n/a",
        "#div/0!",
        "#value!",
        "#ref!",
        "#num!",
        "#name?",
        "#null!",
    ]
)
_EXCEL_TEXT = re.compile(r'="([^"]*)"')  # how a code is kept from losing its zeros in a spreadsheet
_LEAST_NUMERIC_SHARE = 0.9
_MOST_CELLS_HELD = 30_000


def tidy(cell: str) -> str:
    if cell.startswith('="') and (text := _EXCEL_TEXT.fullmatch(cell)):
        cell = text[1]
    return unicodedata.normalize("NFC", cell.rstrip("\0").replace("\xa0", " "))


@dataclass(frozen=True)
class Column:
    field: Field
    missing: frozenset[str] = frozenset()
    decimal: str | None = None  # set for a column of numbers


@dataclass
class Tally:
    """What a survey has seen of one column."""

    strings: Strings = field(default_factory=Strings)
    markers: set[str] = field(default_factory=set)  # values that may mean "missing"
    has_codes: bool = False
    numbers: Counter[str] = field(default_factory=Counter)  # values that read under each mark
    two_ways: str | None = None  # a value such as 1,234, which each mark reads differently
    units: set[str] = field(default_factory=set)  # such as $ or %, beside its numbers
    other: str | None = None  # a value that is not a number

    def observe(self, value: str, times: int) -> None:
        self.strings.observe(value, times)
        self.has_codes = self.has_codes or is_code(value)
        readings = {mark: number for mark in MARKS if (number := plain_number(value, mark))}
        for mark in readings:
            self.numbers[mark] += times
        if len(set(readings.values())) > 1:
            self.two_ways = self.two_ways or value
        if readings:
            self.units.update(UNIT.findall(value))
        else:
            self.other = self.other or value

    @property
    def numeric_share(self) -> float:
        return (
            0
            if self.has_codes
            else max(self.numbers.values(), default=0) / max(self.strings.count, 1)
        )

    @property
    def is_numeric(self) -> bool:
        return self.numeric_share >= _LEAST_NUMERIC_SHARE and len(self.units) <= 1

    @property
    def evident_mark(self) -> str | None:
        points, commas = (self.numbers[mark] for mark in MARKS)
        return None if points == commas else "." if points > commas else ","


def tally_columns(records: Iterable[Record], missing: tuple[str, ...]) -> dict[str, Tally]:
    tallies: defaultdict[str, Tally] = defaultdict(Tally)
    for cells in _counted_cells(records):
        for (name, cell), times in cells.items():
            tally, value = tallies[name], tidy(cell)
            if value in missing if missing else value.lower() in _MISSING:
                tally.markers.add(value)
            elif value:
                tally.observe(value, times)
    return dict(tallies)


def _counted_cells(records: Iterable[Record]) -> Iterator[Counter[tuple[str, str]]]:
    """Most columns repeat their values, and counting them is far cheaper than looking at each."""
    cells: Counter[tuple[str, str]] = Counter()
    for batch in batches(records, 200):
        cells.update(chain.from_iterable(record.values.items() for record in batch))
        if len(cells) > _MOST_CELLS_HELD:
            yield cells
            cells = Counter()
    yield cells


def settle_columns(
    tallies: Mapping[str, Tally],
    given: Mapping[str, Field],
    options: Options,
    delimiter: str | None,
    note: Note,
) -> dict[str, Column]:
    """`given` holds the fields of an index that exists already, by the column that feeds each."""

    def settle_field(name: str, tally: Tally) -> Field:
        kind = options.types.get(name) or ("NUMERIC" if tally.is_numeric else tally.strings.type)
        return given.get(name) or Field(name, name, kind, tally.strings.options(kind))

    fields = {name: settle_field(name, tally) for name, tally in tallies.items()}
    numeric = {name: tallies[name] for name in fields if fields[name].type == "NUMERIC"}
    for name, tally in tallies.items():
        if name in numeric and tally.units:
            note(f"{name} is stored as plain numbers, without {' or '.join(sorted(tally.units))}.")
        elif name not in {*numeric, *given, *options.types} and tally.numeric_share >= 0.5:
            note(
                f"{name} is not NUMERIC, as it has {_impurity(tally)}. "
                f"--type {name}=NUMERIC makes it so."
            )
    marks = _decimal_marks(numeric, options.decimal, delimiter)
    # NA among numbers can only mean "missing", and that shows what it means in the file's text.
    markers = frozenset(options.missing or chain(*(tally.markers for tally in numeric.values())))
    columns = {}
    for name, tally in tallies.items():
        missing = markers
        if name not in numeric and not options.missing and _holds_letter_pairs(tally):
            missing -= {"NA"}
        columns[name] = Column(fields[name], missing, marks.get(name))
    affected = [name for name in columns if columns[name].missing & tallies[name].markers]
    if affected and not options.missing:
        note(
            f"Reading {' and '.join(map(quoted, sorted(markers)))} as a missing value in "
            f"{', '.join(affected)}. --missing names such values instead."
        )
    return columns


def _impurity(tally: Tally) -> str:
    if tally.other:
        return f"{quoted(tally.other)} among its numbers"
    return "more than one unit" if len(tally.units) > 1 else "both decimal marks"


def _holds_letter_pairs(tally: Tally) -> bool:
    """Among codes like these, NA is Namibia or North America."""
    values = tally.strings.distinct
    return bool(values) and all(len(value) == 2 and value.isupper() for value in values)


def _decimal_marks(
    numeric: Mapping[str, Tally], chosen: str | None, delimiter: str | None
) -> dict[str, str]:
    """A column's own values decide, then the file's other columns, and then the delimiter."""
    evident = {tally.evident_mark for tally in numeric.values()} - {None}
    usual = evident.pop() if len(evident) == 1 else None
    marks = {}
    for name, tally in numeric.items():
        mark = chosen or tally.evident_mark or usual
        if not mark and tally.two_ways and ("," in tally.two_ways or delimiter == ";"):
            readings = " or ".join(str(plain_number(tally.two_ways, mark)) for mark in MARKS)
            raise LoadError(
                f"{quoted(tally.two_ways)} in the column {name} could be {readings}. "
                "Name the decimal mark with --decimal . or --decimal ,"
            )
        marks[name] = mark or "."
    return marks

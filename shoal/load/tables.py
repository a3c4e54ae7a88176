"""Reads CSV and its relatives: finds the delimiter and the header, then gives a record a row."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from shoal.load.numbers import looks_numeric
from shoal.load.records import LoadError, Note, Problem, Record, field_name, quoted

_DELIMITERS = ("\t", ";", ",", "|")
_SAMPLE_LINES = 500
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)

csv.field_size_limit(64 << 20)


class _Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    @property
    def extent(self) -> int:
        return max(position for position, cell in enumerate(self.cells, 1) if cell)


@dataclass(frozen=True)
class Layout:
    delimiter: str
    header_line: int  # 0 if the file has none
    names: tuple[str, ...]

    def records(self, lines: Iterable[str]) -> Iterator[Record | Problem]:
        width, header = len(self.names), None
        for row in _rows(lines, self.delimiter):
            if row.line <= self.header_line:
                header = row[1]
            elif isinstance(row, Problem):
                yield row
            elif row.cells == header:
                continue  # files that were joined end to end repeat it
            elif len(row.cells) < width or any(row.cells[width:]):
                count = len(row.cells)
                yield Problem(row.line, f"{count} {'cell' if count == 1 else 'cells'}, not {width}")
            else:
                yield Record(row.line, dict(zip(self.names, row.cells, strict=False)))


def find_layout(
    lines: Iterable[str],
    delimiter: str | None,
    header_line: int | None,
    columns: Sequence[str],
    note: Note,
) -> Layout:
    """What the arguments leave open is found from the first lines."""
    sample = list(islice(lines, _SAMPLE_LINES + (header_line or 0)))
    if sample and (hint := _EXCEL_HINT.fullmatch(sample[0])):
        delimiter, sample[0] = delimiter or hint[1], ""
    skipped = (header_line or 1) - 1
    sample[:skipped] = [""] * skipped
    delimiter = delimiter or _find_delimiter(sample)
    rows = _good_rows(sample, delimiter)
    if not rows:
        raise LoadError("The file has no rows.")
    if columns:
        return Layout(delimiter, header_line or 0, _names(columns, note))
    if header_line and rows[0].line != header_line:
        raise LoadError(f"Line {header_line}, which --header-line names, is empty.")
    width = _width(rows)
    header = rows[0] if header_line else _find_header(rows, width)
    if header is not rows[0]:
        note(f"Taking line {header.line} as the header, and what is above it as a title.")
    headings = header.cells[: max(width, header.extent)]
    return Layout(delimiter, header.line, _names(headings, note))


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[_Row | Problem]:
    """Rows that are not empty. A stray quote costs its own line, not those that it swallowed."""
    unread = iter(lines)
    again: deque[str] = deque()
    taken: list[str] = []

    def feed() -> Iterator[str]:
        while (line := again.popleft() if again else next(unread, None)) is not None:
            taken.append(line)
            yield line

    number = 1
    while True:
        try:
            for cells in _split(feed(), delimiter):
                if any(cells):
                    yield _Row(number, cells)
                number += len(taken)
                taken.clear()
            return
        except csv.Error:
            row = _loosely(number, taken[0], delimiter)
            if isinstance(row, Problem) or row.filled:
                yield row
            number += 1
            again.extendleft(reversed(taken[1:]))
            taken.clear()


def _split(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """Each row's cells. Raises csv.Error where quotes break CSV's rules."""
    for cells in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True):
        yield list(map(str.strip, cells))


def _loosely(number: int, line: str, delimiter: str) -> _Row | Problem:
    """A line whose quotes break CSV's rules. Much TSV has no quoting, so there they are text."""
    if delimiter == "\t":
        return _Row(number, [cell.strip() for cell in line.split("\t")])
    tidied = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', line)
    try:
        return _Row(number, next(_split([tidied], delimiter)))
    except csv.Error:
        return Problem(number, "a quote is not closed, or text follows a closing quote")


def _good_rows(sample: Sequence[str], delimiter: str) -> list[_Row]:
    return [row for row in _rows(sample, delimiter) if isinstance(row, _Row)]


def _find_delimiter(sample: Sequence[str]) -> str:
    """The one that cuts the most lines into the same number of cells."""
    scores = {}
    for delimiter in _DELIMITERS:
        rows = _good_rows(sample, delimiter)
        width, count = _usual_length(rows)
        if width > 1 or (rows and len(rows[0].cells) > 1):
            scores[delimiter] = (count / len(rows) if width > 1 else 0, width)
    best = [delimiter for delimiter in scores if scores[delimiter] == max(scores.values())]
    if len(best) > 1 and best[0] != "\t":
        raise LoadError(
            f"Both {best[0]!r} and {best[1]!r} cut the lines evenly. "
            "Name the one between cells with --delimiter."
        )
    return best[0] if best else ","


def _usual_length(rows: Sequence[_Row]) -> tuple[int, int]:
    """The commonest number of cells, the larger in a tie, and how many rows have it."""
    lengths = Counter(len(row.cells) for row in rows)
    usual = max(lengths, key=lambda length: (lengths[length], length), default=1)
    return usual, lengths[usual]


def _width(rows: Sequence[_Row]) -> int:
    """The columns in use: a spreadsheet may pad every row with empty cells."""
    usual, _ = _usual_length(rows)
    return max(row.extent for row in rows if len(row.cells) == usual)


def _find_header(rows: Sequence[_Row], width: int) -> _Row:
    def has_number(row: _Row) -> bool:
        return any(map(looks_numeric, row.cells))

    def is_title(position: int) -> bool:
        row, below = rows[position], rows[position + 1 : position + 3]
        if row.filled >= width or not below:
            return False
        if row.filled == 1 and (row.cells[0] or width > 2):
            return True
        # Words above numbers are a header, so a shorter row above those words is none.
        return len(below) == 2 and (
            below[0].filled > row.filled and not has_number(below[0]) and has_number(below[1])
        )

    header = next(row for position, row in enumerate(rows) if not is_title(position))
    advice = "Give the header's line with --header-line, or the names with --columns."
    if number := next(filter(looks_numeric, header.cells), None):
        raise LoadError(
            f"Line {header.line} holds the number {quoted(number)}, so it may be data and not a "
            f"header. {advice}"
        )
    if len(header.cells) < width or 2 * header.filled < width:
        raise LoadError(
            f"Line {header.line} names {header.filled} columns, but the rows have {width}. {advice}"
        )
    return header


def _names(headings: Sequence[str], note: Note) -> tuple[str, ...]:
    names: list[str] = []
    for position, heading in enumerate(headings, 1):
        name = wanted = field_name(heading)
        while not name or name in names:
            name = f"{name or 'column'}_{position}"
        if name != wanted:
            note(f"Column {position}, {quoted(heading)}, has no name of its own, so it is {name}.")
        names.append(name)
    return tuple(names)

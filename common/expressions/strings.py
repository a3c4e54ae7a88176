"""String functions, on single values. Offsets and lengths count bytes."""

import math
import re
from collections.abc import Callable, Sequence
from functools import lru_cache

from common.columns.column import Coded, Column, footprints
from common.columns.distinct import distinct_rows
from common.columns.values import MISSING, Array, Cell, footprint, format_number
from common.errors import CommandError
from common.expressions.budget import Budget
from common.expressions.lifting import common_size, on_strings, on_values, spread

_SPECIFIER = re.compile(rb"%(.?)", re.DOTALL)
_MOST_MATCHED_TERMS = 100


def change_case(change: Callable[[str], str]) -> Callable[[Cell], Cell]:
    def run(text: Cell) -> Cell:
        if not isinstance(text, bytes):
            return None
        return change(text.decode(errors="surrogateescape")).encode(errors="surrogateescape")

    return run


def substring(text: Cell, offset: Cell, count: Cell) -> Cell:
    """A negative offset counts from the end. A negative count leaves that many bytes off it."""
    if not (isinstance(text, bytes) and isinstance(offset, float) and isinstance(count, float)):
        return MISSING
    if not math.isfinite(offset + count):
        return MISSING
    start, length = int(offset), int(count)
    if start < -len(text):
        return b""
    return text[start:][:length]


def occurrences(text: bytes, part: bytes) -> Cell:
    """Overlapping ones count."""
    if len(part) <= 1:
        return float(text.count(part))
    return float(len(re.findall(b"(?=%b)" % re.escape(part), text)))


def to_text(value: Cell) -> bytes:
    if isinstance(value, float):
        return format_number(value)
    return value if isinstance(value, bytes) else b""


def check_template(template: bytes, arguments: int) -> None:
    for specifier in _SPECIFIER.findall(template):
        if not specifier:
            raise CommandError("Bad format string!")
        if specifier != b"%" and (arguments := arguments - 1) < 0:
            raise CommandError("Not enough arguments for format")
        if specifier not in (b"%", b"s"):
            raise CommandError("Unknown format specifier passed")


def _fill(template: Cell, *values: Cell) -> Cell:
    if not isinstance(template, bytes):
        return MISSING
    try:
        check_template(template, len(values))
    except CommandError:
        return MISSING
    texts = [b"(null)" if value is None else to_text(value) for value in values]
    return template % tuple(texts[: _SPECIFIER.findall(template).count(b"s")])


def fill_template(arguments: Sequence[Column], budget: Budget) -> Column:
    """Each call can multiply a string's length, so the size is checked before it is built."""
    size = common_size(arguments)
    columns = [spread(column, size) for column in arguments]
    rows = distinct_rows(columns, size)
    texts = [column.take(rows).compact() for column in columns if isinstance(column, Coded)]
    budget.require(sum(footprints(c.values).take(c.codes).sum() for c in texts), "format()")
    return on_values(_fill)(arguments, budget)


@lru_cache(maxsize=16)
def _pieces(separators: bytes) -> re.Pattern[bytes]:
    return re.compile(b"[^%b]+" % re.escape(separators) if separators else b"(?s).+")


def split(arguments: Sequence[Column], budget: Budget) -> Column:
    spent = 0

    def run(text: bytes, separators: bytes = b",", padding: bytes = b" ") -> Cell:
        nonlocal spent
        spent += len(text) + footprint(b"") * sum(map(text.count, set(separators)))
        budget.require(spent, "split()")
        pieces = (piece.strip(padding) for piece in _pieces(separators).findall(text))
        return Array(tuple(filter(None, pieces)))

    return on_strings(run)(arguments, budget)


def first_terms(terms: Cell, limit: Cell = None) -> Cell:
    if not isinstance(terms, Array):
        return None
    if isinstance(limit, float) and 1 <= limit <= _MOST_MATCHED_TERMS:
        return Array(terms.items[: int(limit)])
    return Array(terms.items[:_MOST_MATCHED_TERMS])

"""A pipeline's rows as RESP. Each distinct value of a column is encoded once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from typing import Any

import numpy as np

from common.columns.batch import Batch
from common.columns.column import Column, missing_rows
from common.columns.distinct import label_rows
from common.columns.values import MISSING, Array, Cell, Json, format_number
from common.expressions.budget import Budget
from common.json import documents
from common.pipeline.binding import Output, Pipeline
from common.records import pack_hash, unpack_hash
from common.resp import Encoded, Reply, Status, bulk, encode
from coordinator.aggregate.fanout import Gaps

_FEW_ROWS = 32
_ROW_OVERHEAD = 64


@dataclass(frozen=True)
class Style:
    protocol: int
    expand: bool = False  # FORMAT EXPAND: JSON and numbers as RESP3's own types
    doubles: bytes | None = None  # the one property whose numbers are RESP3's doubles


@dataclass(frozen=True)
class Table:
    pipeline: Pipeline
    rows: Batch
    total: int
    gaps: Gaps

    def encoded(self, style: Style, budget: Budget) -> list[Encoded]:
        """Each row's names and values: a flat array in RESP2, a map in RESP3."""
        return list(map(Encoded, self._encode_rows(style, budget)))

    def reply(self, style: Style, budget: Budget, warnings: Sequence[str]) -> Reply:
        rows = list(self._encode_rows(style, budget))
        warnings = [*warnings, *self.gaps.report()]
        if style.protocol == 2:
            return Encoded(b"".join((b"*%d\r\n:%d\r\n" % (len(rows) + 1, self.total), *rows)))
        pieces = zip(repeat(b"%2\r\n+extra_attributes\r\n"), rows, repeat(b"+values\r\n*0\r\n"))
        results = b"".join((b"*%d\r\n" % len(rows), *chain.from_iterable(pieces)))
        return {
            Status("attributes"): [],
            Status("total_results"): self.total,
            Status("format"): Status("EXPAND" if style.expand else "STRING"),
            Status("results"): Encoded(results),
            Status("warning"): list(map(Status, warnings)),
        }

    def _encode_rows(self, style: Style, budget: Budget) -> Iterator[bytes]:
        size, outputs = self.rows.size, self.pipeline.outputs
        counts = np.full(size, len(outputs))
        length = size * _ROW_OVERHEAD
        columns = []
        for output in outputs:
            budget.check()
            column = self.rows.column(output.column)
            columns.append(_fragments(output, column, style))
            length += sum(map(len, columns[-1]))
            budget.require(length, "the reply (a cursor reads it in parts)")
            if not output.computed and (missing := missing_rows(column)) is not None:
                counts -= missing
        if self.pipeline.document is not None:
            return self._with_hashes(columns, self.rows.column(self.pipeline.document), style)
        headers = [_header(count, style) for count in range(len(outputs) + 1)]
        return map(b"".join, zip(map(headers.__getitem__, counts.tolist()), *columns, strict=True))

    def _with_hashes(
        self, columns: Sequence[list[bytes]], hashes: Column, style: Style
    ) -> Iterator[bytes]:
        """Under LOAD *, a field shows as it was written, unless APPLY has replaced it."""
        outputs, hidden = self.pipeline.outputs, self.pipeline.hidden
        special = hidden | {output.name for output in outputs}
        stored: list[Any] = hashes.to_list()
        for rest, *named in zip(stored, *columns, strict=True):
            fields = unpack_hash(rest)
            if not special.isdisjoint(fields):
                for place, output in enumerate(outputs):
                    value = fields.pop(output.name, None)
                    if value is not None and not output.computed:
                        named[place] = bulk(output.name) + bulk(value)
                fields = {name: value for name, value in fields.items() if name not in hidden}
                rest = pack_hash(fields) if fields else b""
            count = len(fields) + len(named) - named.count(b"")
            yield b"".join((_header(count, style), *named, rest))


def _header(pairs: int, style: Style) -> bytes:
    return b"%%%d\r\n" % pairs if style.protocol == 3 else b"*%d\r\n" % (2 * pairs)


def _fragments(output: Output, column: Column, style: Style) -> list[bytes]:
    """For each row, the property's name and value, or nothing."""
    if len(column) > _FEW_ROWS:
        labels, firsts = label_rows([column], len(column))
        distinct = _named(output, column.take(firsts).to_list(), style)
        return list(map(distinct.__getitem__, labels.ids.tolist()))
    return _named(output, column.to_list(), style)


def _named(output: Output, values: list[Cell], style: Style) -> list[bytes]:
    name = bulk(output.name)
    absent = name + encode(None, style.protocol) if output.computed else b""
    if output.name == style.doubles:
        return [name + encode(_with_doubles(value), style.protocol) for value in values]
    return [absent if value is MISSING else name + _encode(value, style) for value in values]


def _with_doubles(value: Cell) -> Reply:
    if isinstance(value, Array):
        return list(map(_with_doubles, value.items))
    return value if isinstance(value, bytes | float) else None


def _encode(value: Cell, style: Style) -> bytes:
    if isinstance(value, bytes):
        return bulk(value)
    if isinstance(value, float):
        return encode(_typed(value), 3) if style.expand else bulk(format_number(value))
    if isinstance(value, Array):
        items = (_encode(item, style) for item in value.items)
        return b"".join((b"*%d\r\n" % len(value.items), *items))
    if isinstance(value, Json):
        return encode(_typed(documents.parse(value.text)), 3) if style.expand else bulk(value.text)
    return encode(None, style.protocol)


def _typed(value: documents.Json) -> Reply:
    if isinstance(value, list):
        return list(map(_typed, value))
    if isinstance(value, dict):
        return {name: _typed(member) for name, member in value.items()}
    if isinstance(value, int | float):
        return int(value) if abs(value) < 2**63 and value == int(value) else float(value)
    return value if isinstance(value, str) else None

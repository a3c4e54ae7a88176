"""Conditions on stored documents: FT.CREATE's FILTER and FT.ADD's IF.

`@name` is a schema field, or else a hash field of that name, and `@__key` is the key. A document
fails a condition that has no value for it, such as `@n < 5` without an `n`.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import compress

import numpy as np

from common.columns.batch import Batch
from common.columns.column import Column, Mask, as_numbers, encode_values
from common.columns.stored import StoredValues
from common.errors import CommandError, InvalidValueError
from common.expressions.budget import Budget
from common.expressions.evaluate import holds
from common.expressions.parser import Expression, Input, Property, parse_expression
from common.records import Row
from common.schema import FieldType, Schema
from common.settings import Settings

KEY_PROPERTY = b"__key"

# An index must not gain or lose documents when a setting changes. Its filter was checked against
# the settings of the day that it was made.
_FIXED = Settings(max_nesting=2**31)


def admitted(schema: Schema, rows: Sequence[Row]) -> Sequence[Row]:
    """Of rows with the index's kind and prefixes, those that SKIPINITIALSCAN and FILTER let in."""
    if schema.since:
        rows = [row for row in rows if row.stamp >= schema.since]
    if rows and schema.filter is not None:
        rows = list(compress(rows, passes_filter(schema, rows).tolist()))
    return rows


def passes_filter(schema: Schema, rows: Sequence[Row]) -> Mask:
    """Which rows the schema's FILTER lets into the index. It never raises."""
    if schema.filter is None:
        return np.ones(len(rows), np.bool_)
    keys, values = [row.key for row in rows], [row.value for row in rows]
    try:
        return satisfies(_parsed(schema.filter), schema, keys, values)
    except (CommandError, InvalidValueError):
        # One document that is too costly to judge must not keep the others out.
        if len(rows) <= 1:
            return np.zeros(len(rows), np.bool_)
        half = len(rows) // 2
        return np.concatenate([passes_filter(schema, part) for part in (rows[:half], rows[half:])])


def satisfies(
    condition: Expression, schema: Schema, keys: Sequence[bytes], values: Sequence[bytes]
) -> Mask:
    """`values` are the documents in their stored form."""
    stored = StoredValues(values)
    columns: dict[int, Column] = {}

    def column_of(source: Input) -> int | None:
        if not isinstance(source, Property):
            return None
        is_key = source.name == KEY_PROPERTY
        number = len(columns)
        columns[number] = encode_values(keys) if is_key else _read(source.name, schema, stored)
        return number

    program = condition.bind(column_of)
    return holds(program, Batch(len(keys), columns), Budget(_FIXED.max_query_memory))


@lru_cache(maxsize=256)
def _parsed(text: bytes) -> Expression:
    return parse_expression(text, _FIXED)


def _read(name: bytes, schema: Schema, stored: StoredValues) -> Column:
    field = schema.by_name.get(name)
    identifier = field.identifier if field else name
    if schema.on_json:
        return stored.json_path(identifier, dialect=1)
    column = stored.hash_field(identifier)
    return as_numbers(column) if field and field.type is FieldType.NUMERIC else column

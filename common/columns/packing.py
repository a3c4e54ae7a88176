"""A batch as bytes: MessagePack around the raw arrays."""

from typing import Any, cast

import msgspec
import numpy as np

from common.columns.batch import Batch
from common.columns.column import BLANKS, FIRST_CODE, Coded, Column, Numbers
from common.columns.values import Value


class _PackedColumn(msgspec.Struct, array_like=True):
    dtype: str
    array: bytes  # the numbers or the codes
    missing: bytes | None = None
    values: list[Value] | None = None  # after the blanks
    sorted_strings: bool = False


_DECODER = msgspec.msgpack.Decoder(tuple[int, dict[int, _PackedColumn]])


def pack_batch(batch: Batch) -> bytes:
    columns = {number: _pack(column) for number, column in batch.columns.items()}
    return msgspec.msgpack.encode((batch.size, columns))


def unpack_batch(packed: bytes) -> Batch:
    size, columns = _DECODER.decode(packed)
    return Batch(size, {number: _unpack(column) for number, column in columns.items()})


def _pack(column: Column) -> _PackedColumn:
    if isinstance(column, Numbers):
        missing = None if column.missing is None else column.missing.tobytes()
        return _PackedColumn(column.values.dtype.str, column.values.tobytes(), missing)
    codes = column.narrowed().codes
    values = cast("list[Any]", column.values[FIRST_CODE:])
    return _PackedColumn(codes.dtype.str, codes.tobytes(), None, values, column.sorted_strings)


def _unpack(column: _PackedColumn) -> Column:
    array = np.frombuffer(column.array, column.dtype)
    if column.values is not None:
        return Coded(array, [*BLANKS, *column.values], column.sorted_strings)
    missing = None if column.missing is None else np.frombuffer(column.missing, np.bool_)
    return Numbers(array, missing)

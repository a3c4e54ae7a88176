"""A batch as bytes: MessagePack around the raw arrays."""

from functools import lru_cache

import msgspec
import numpy as np

from common.columns.batch import Batch
from common.columns.column import FIRST_CODE, Coded, Column, Numbers
from common.columns.sorted_strings import SMALL_BYTES, SortedStrings
from common.columns.values import BLANKS, Value

_NIL = msgspec.Raw(msgspec.msgpack.encode(None))


class _PackedColumn(msgspec.Struct, array_like=True):
    dtype: str
    array: bytes  # the numbers or the codes
    missing: bytes | None = None
    values: msgspec.Raw = _NIL  # those after the blanks, or nil for numbers
    sorted_strings: bool = False


_DECODER = msgspec.msgpack.Decoder(tuple[int, dict[int, _PackedColumn]])
_VALUES_DECODER = msgspec.msgpack.Decoder(list[Value])
_unpack_small = lru_cache(maxsize=256)(SortedStrings.unpack)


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
    strings = column.values if isinstance(column.values, SortedStrings) else None
    values = strings.pack() if strings else msgspec.msgpack.encode(column.values[FIRST_CODE:])
    return _PackedColumn(codes.dtype.str, codes.tobytes(), None, msgspec.Raw(values), bool(strings))


def _unpack(column: _PackedColumn) -> Column:
    array = np.frombuffer(column.array, column.dtype)
    if column.sorted_strings:
        unpack = _unpack_small if len(column.values) <= SMALL_BYTES else SortedStrings.unpack
        return Coded(array, unpack(bytes(column.values)))
    if column.values != _NIL:
        return Coded(array, [*BLANKS, *_VALUES_DECODER.decode(column.values)])
    missing = None if column.missing is None else np.frombuffer(column.missing, np.bool_)
    return Numbers(array, missing)

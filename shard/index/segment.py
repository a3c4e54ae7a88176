"""An immutable part of an index: named flat arrays, in memory or mapped from a file.

Its documents are numbered from 0. It holds their keys and stored values too, so that a query reads
one snapshot from its first posting to its last returned field.
"""

import mmap
import threading
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from common.jit.define import NO_ARRAY, Float64s, Int32s, Int64s, span
from common.schema import Field, FieldType, Schema
from shard.index.columns import Column, Strings
from shard.index.extraction import extract, load_strings
from shard.index.spans import Packed, offsets
from shard.kernels.columns import MOST_SHORT, NO_SHORT
from shard.kernels.layout import SECTIONS

Arrays = dict[str, NDArray[Any]]
_T = TypeVar("_T")

_MAX_DERIVED = 32
_WORTH_SHORTS = 1024  # documents
_NO_DOCUMENTS = np.empty(0, np.int32)
_NO_VALUES = np.empty(0)


def column_arrays(field: Field, column: Column, size: int) -> Arrays:
    """A column as it is stored. With no list of documents, it has one value for each."""
    docs, values = column.docs, column.values
    if not len(docs):
        return {}
    if column.is_single_valued():
        if field.type is FieldType.NUMERIC and len(docs) < size:
            docs, values = _NO_DOCUMENTS, column.first_numbers(size)
        elif len(docs) == size:
            docs = _NO_DOCUMENTS
    arrays = {f"{field.number}.docs": docs, f"{field.number}.values": np.ascontiguousarray(values)}
    if field.type is FieldType.NUMERIC and not len(docs) and size >= _WORTH_SHORTS:
        known = ~np.isnan(values)
        shorts = np.where(known, values.clip(-MOST_SHORT, MOST_SHORT), NO_SHORT).astype(np.int16)
        if (shorts == values).all(where=known):
            arrays[f"{field.number}.shorts"] = shorts
    return arrays


def strings_arrays(field: Field, strings: Strings) -> Arrays:
    packed = Packed.of(strings.values)
    return {
        f"{field.number}.codes": strings.codes,
        f"{field.number}.bytes": packed.data,
        f"{field.number}.starts": packed.starts,
    }


def keeps_strings(field: Field) -> bool:
    """Whether a field's sort strings are stored. Others are read from the values on first use."""
    return field.sortable and field.type in (FieldType.TEXT, FieldType.TAG)


class Segment:
    def __init__(
        self,
        schema: Schema,
        arrays: Arrays,
        path: Path | None = None,
        mapped: mmap.mmap | None = None,
    ) -> None:
        self._mapped = mapped
        self.schema = schema
        self.arrays = arrays
        self.path = path
        self.serials: Int64s = arrays["serials"]
        self.stamps: Int64s = arrays["stamps"]
        self.size = len(self.serials)
        self.last_serial = int(arrays["ordered_serials"][-1])
        self.packed_keys = Packed(arrays["key_bytes"], arrays["key_starts"])
        self.packed_values = Packed(arrays["value_bytes"], arrays["value_starts"])
        self._term_keys = Packed(arrays["term_bytes"], arrays["term_starts"]).spans().sort_keys()
        self._derived: dict[Hashable, Any] = {}
        self._deriving = threading.Lock()

    @cached_property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self.arrays.values())

    @cached_property
    def row(self) -> bytes:
        """Its row in a kernel's table of segments, up to the ALIVE entry."""
        arrays = dict(self.arrays)
        if self.schema.score_field is None:
            arrays["scores"] = arrays["scores"][:1]  # One stands for all, which spares the cache.
        derived = self._term_keys, self._column_table
        return b"".join(map(span, [*map(arrays.__getitem__, SECTIONS), *derived]))

    @cached_property
    def _documents(self) -> Int32s:
        return np.arange(self.size, dtype=np.int32)

    @cached_property
    def _column_table(self) -> Int64s:
        parts = ("docs", "values", "shorts")
        names = (f"{field.number}.{part}" for field in self.schema.fields for part in parts)
        spans = (span(self.arrays[name]) if name in self.arrays else NO_ARRAY for name in names)
        return np.frombuffer(b"".join(spans), np.int64)

    def keys(self, docs: NDArray[Any]) -> list[bytes]:
        return self.packed_keys.at(docs)

    def values(self, docs: NDArray[Any]) -> list[bytes]:
        return self.packed_values.at(docs)

    def find(self, serials: Int64s) -> Int32s:
        """The documents with these serials. Those that it lacks are passed over."""
        ordered, docs = self.arrays["ordered_serials"], self.arrays["ordered_docs"]
        places = np.minimum(ordered.searchsorted(serials), self.size - 1)
        return cast("Int32s", docs[places[ordered[places] == serials]])

    def find_keys(self, keys: Sequence[bytes]) -> Int32s:
        """The documents with these keys, deleted ones too."""
        ordered, docs = self.derived("key hashes", self._hash_keys)
        hashes = Packed.of(keys).spans().hashes()
        firsts, lasts = ordered.searchsorted(hashes), ordered.searchsorted(hashes, "right")
        counts = lasts - firsts
        found = docs[np.repeat(firsts - offsets(counts)[:-1], counts) + np.arange(counts.sum())]
        equal = np.fromiter(map(set(keys).__contains__, self.keys(found)), np.bool_)
        return cast("Int32s", found[equal])

    def column(self, field: Field) -> Column:
        """`values` is the stored array, unless a NUMERIC field has NaNs in place of gaps."""
        docs, values = self._stored_column(field)
        if len(docs) or not len(values):
            return Column(docs, values)
        if field.type is FieldType.NUMERIC:
            present = ~np.isnan(values)
            return Column(present.nonzero()[0].astype(np.int32), values[present])
        return Column(self._documents, values)

    def has_one_value_each(self, field: Field) -> bool:
        """Whether a document's row in a column of points, vectors or shapes is its own number."""
        return self.column(field).docs is self._documents

    def most_values(self, field: Field) -> int:
        """The most that one document has of a field with a column."""
        if not self.schema.on_json or not len(docs := self._stored_column(field)[0]):
            return 1
        return self.derived(("most", field.number), lambda: int(np.bincount(docs).max()))

    def numbers(self, field: Field) -> Float64s:
        """Each document's first value of a NUMERIC field, or NaN."""
        docs, values = self._stored_column(field)
        if len(values) and not len(docs):
            return values
        return self.derived(
            ("numbers", field.number), lambda: Column(docs, values).first_numbers(self.size)
        )

    def sort_strings(self, field: Field) -> Strings:
        """Each document's first value, folded if the field is SORTABLE and not UNF."""
        return self.derived(("sort", field.number), lambda: self._read_sort_strings(field))

    def loaded_strings(self, identifier: bytes, dialect: int) -> Strings:
        """What LOAD gives each document for a hash field or a JSON path."""
        on_json = self.schema.on_json
        return self.derived(
            ("loaded", identifier, on_json and dialect),
            lambda: load_strings(self.packed_values, identifier, on_json, dialect),
        )

    def derived(self, key: Hashable, make: Callable[[], _T]) -> _T:
        """Something worked out from this segment alone. The latest few are kept."""
        value: _T | None = self._derived.get(key)
        if value is None:
            value = make()
        with self._deriving:
            self._derived.pop(key, None)
            self._derived[key] = value
            if len(self._derived) > _MAX_DERIVED:
                del self._derived[next(iter(self._derived))]
        return value

    def has_derived(self, key: Hashable) -> bool:
        return key in self._derived

    def release_pages(self) -> None:
        """After reading much of it once. Only the pages that queries use then stay resident."""
        if self._mapped:
            self._mapped.madvise(mmap.MADV_DONTNEED)

    def _hash_keys(self) -> tuple[Int64s, Int32s]:
        hashes = self.packed_keys.spans().hashes()
        order = np.argsort(hashes)
        return hashes[order], order.astype(np.int32)

    def _stored_column(self, field: Field) -> tuple[Int32s, NDArray[Any]]:
        docs = self.arrays.get(f"{field.number}.docs", _NO_DOCUMENTS)
        return docs, self.arrays.get(f"{field.number}.values", _NO_VALUES)

    def _read_sort_strings(self, field: Field) -> Strings:
        if keeps_strings(field):
            codes, data, starts = (
                self.arrays[f"{field.number}.{part}"] for part in ("codes", "bytes", "starts")
            )
            return Strings(codes, Packed(data, starts).tolist())
        (found,) = extract(self.packed_values, [field], self.schema.on_json)
        return found.first_strings(self.size)


def serial_arrays(serials: Int64s) -> Arrays:
    order = np.argsort(serials, kind="stable")
    return {
        "serials": serials,
        "ordered_serials": serials[order],
        "ordered_docs": order.astype(np.int32),
    }

"""Columns read from stored values: a field of hashes, or a path of JSON documents."""

from collections.abc import Sequence
from functools import cached_property

from common.columns.column import Column, encode_values, from_values
from common.columns.values import MISSING, Cell, Json
from common.json import documents
from common.json.selection import select_values
from common.records import unpack_hash

MULTI_VALUE_DIALECT = 3


class StoredValues:
    """Each value is decoded once, however many columns are read from it."""

    def __init__(self, values: Sequence[bytes]) -> None:
        self.values = values

    @cached_property
    def _hashes(self) -> list[dict[bytes, bytes]]:
        return list(map(unpack_hash, self.values))

    @cached_property
    def _documents(self) -> list[documents.Json]:
        return list(map(documents.parse, self.values))

    def hash_field(self, name: bytes) -> Column:
        return encode_values([fields.get(name, MISSING) for fields in self._hashes])

    def json_path(self, path: bytes, dialect: int, sortable: bool = False) -> Column:
        """A SORTABLE field shows a lone match as itself in every dialect."""
        cell = _sortable_cell if sortable else _cell
        return from_values([cell(select_values(root, path), dialect) for root in self._documents])


def _cell(matches: list[documents.Json], dialect: int) -> Cell:
    if not matches:
        return MISSING
    first = matches[0]
    if dialect < MULTI_VALUE_DIALECT:
        return _scalar(first)
    if first == []:
        return MISSING
    return Json(documents.serialize(matches), _scalar(first[0] if type(first) is list else first))


def _sortable_cell(matches: list[documents.Json], dialect: int) -> Cell:
    if len(matches) != 1 or type(matches[0]) is list:
        return _cell(matches, dialect)
    if type(matches[0]) is bool:
        return documents.serialize(matches[0])
    return MISSING if matches[0] is None else _scalar(matches[0])


def _scalar(value: documents.Json) -> bytes | float | None:
    if isinstance(value, str):
        return value.encode()
    if isinstance(value, int | float):
        return float(value)
    return None if value is None else documents.serialize(value)

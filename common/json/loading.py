"""The text that a path gives in a hit's fields, or as a document's language, score or payload."""

from enum import Enum

from common.columns.stored import MULTI_VALUE_DIALECT
from common.columns.values import format_number
from common.json.documents import Json, serialize
from common.json.selection import select_values


class Absent(Enum):
    """A path that matches nothing, as opposed to one that matches null."""

    ABSENT = 0


def load_path(document: Json, path: bytes, dialect: int) -> bytes | Absent | None:
    """From dialect 3 on, all matches as a JSON array. Before it, the first match."""
    matches = select_values(document, path)
    if not matches:
        return Absent.ABSENT
    first = matches[0]
    if dialect >= MULTI_VALUE_DIALECT:
        return Absent.ABSENT if first == [] else serialize(matches)
    # As `_scalar` in common/columns/stored.py, written out to save a call for each document.
    if type(first) is str:
        return first.encode()
    if type(first) in (dict, list):
        return serialize(first)
    return None if first is None else format_number(float(first))

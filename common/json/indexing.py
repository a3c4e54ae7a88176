"""What an index takes from a JSON document, and how RETURN and LOAD show a path.

field_values(parse(row.value), field)   # the values as a hash would hold them
"""

from collections.abc import Callable
from enum import Enum

from common.errors import CommandError, InvalidValueError
from common.json.documents import Json, parse, serialize
from common.json.path_parser import is_json_path, parse_path
from common.json.selection import select
from common.json.vectors import vector_values
from common.schema import Field, FieldType

__all__ = ["Absent", "field_values", "load_path", "load_value", "parse", "select_values"]

# Clients show these texts from FT.INFO as they are, so they keep RediSearch's wording.
_MISFITS = {
    str: "String type can represent only TEXT, TAG, GEO or GEOMETRY field",
    int: "Numeric type can represent only NUMERIC field",
    float: "Numeric type can represent only NUMERIC field",
    bool: "Boolean type can be represent only TAG field",
    dict: "Object type can represent only GEOMETRY fields",
}
_FIRST_MULTI_VALUE_DIALECT = 3


class Absent(Enum):
    """A path that matches nothing, as opposed to one that matches null."""

    ABSENT = 0


def select_values(document: Json, path: bytes) -> list[Json]:
    """The matches of a schema's or a query's path. Any other name matches nothing."""
    try:
        parsed = parse_path(path)
        return [] if parsed.legacy else select(parsed, document)
    except CommandError as error:
        if is_json_path(path):
            raise InvalidValueError(str(error)) from None
        return []


def field_values(document: Json, field: Field) -> list[bytes] | None:
    """None if the field is missing. Nulls are skipped, so a field that is there may be empty."""
    matches = select_values(document, field.identifier)
    if not matches:
        return None
    if len(matches) == 1:
        value = matches[0]
        if type(value) is str and field.type in _TAKE_STRINGS:
            return [value.encode()]
        if type(value) is bool and field.type is FieldType.TAG:
            return [serialize(value)]
        if value is not None and type(value) not in _WHOLE_VALUES.get(field.type, (list,)):
            raise InvalidValueError(f"Invalid JSON type: {_MISFITS[type(value)]}")
        if type(value) is list and field.type not in (FieldType.VECTOR, FieldType.GEOSHAPE):
            matches = value
    return _READERS[field.type](field, [value for value in matches if value is not None])


def _strings(_: Field, values: list[Json]) -> list[bytes]:
    try:
        return list(map(str.encode, values))
    except TypeError:
        raise InvalidValueError("TEXT/TAG fields can only contain strings or nulls") from None


def _numbers(_: Field, values: list[Json]) -> list[bytes]:
    if not {int, float}.issuperset(map(type, values)):
        raise InvalidValueError("NUMERIC fields can only contain numeric or nulls")
    return list(map(serialize, values))


def _shapes(_: Field, values: list[Json]) -> list[bytes]:
    if values:
        raise InvalidValueError("Invalid JSON type: Array type cannot represent GEOMETRY field")
    return []


_TAKE_STRINGS = (FieldType.TEXT, FieldType.TAG, FieldType.GEO, FieldType.GEOSHAPE)
_WHOLE_VALUES: dict[FieldType, tuple[type, ...]] = {
    FieldType.NUMERIC: (list, int, float),
    FieldType.VECTOR: (list, str),
}
_READERS: dict[FieldType, Callable[[Field, list[Json]], list[bytes]]] = {
    FieldType.TEXT: _strings,
    FieldType.TAG: _strings,
    FieldType.GEO: _strings,
    FieldType.NUMERIC: _numbers,
    FieldType.VECTOR: vector_values,
    FieldType.GEOSHAPE: _shapes,
}


def load_value(document: Json, path: bytes, dialect: int) -> bytes | float | Absent | None:
    """From dialect 3 on, all matches as a JSON array. Before it, the first match."""
    matches = select_values(document, path)
    if not matches:
        return Absent.ABSENT
    first = matches[0]
    if dialect >= _FIRST_MULTI_VALUE_DIALECT:
        return Absent.ABSENT if first == [] else serialize(matches)
    if type(first) is str:
        return first.encode()
    if type(first) in (dict, list):
        return serialize(first)
    return None if first is None else float(first)


def load_path(document: Json, path: bytes, dialect: int) -> bytes | None:
    """`load_value` as text. None stands for both null and nothing."""
    value = load_value(document, path, dialect)
    if isinstance(value, float):
        return b"%d" % value if value.is_integer() and abs(value) < 2**63 else b"%.12g" % value
    return value if isinstance(value, bytes) else None

"""What an index takes from a JSON document.

field_values(parse(row.value), field)   # the values as a hash would hold them
"""

from collections.abc import Callable

from common.errors import InvalidValueError
from common.json.documents import Json, serialize
from common.json.selection import select_values
from common.json.vectors import vector_values
from common.schema import Field, FieldType

# Clients show these texts from FT.INFO as they are, so they keep RediSearch's wording.
_MISFITS = {
    str: "String type can represent only TEXT, TAG, GEO or GEOMETRY field",
    int: "Numeric type can represent only NUMERIC field",
    float: "Numeric type can represent only NUMERIC field",
    bool: "Boolean type can be represent only TAG field",
    dict: "Object type can represent only GEOMETRY fields",
}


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

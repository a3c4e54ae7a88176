"""Vectors in JSON documents: arrays of numbers, or strings such as "[0.1, 0.2]"."""

from common.arguments import parse_number
from common.errors import InvalidValueError
from common.json.documents import Json
from common.schema import Field
from common.vectors.blobs import pack_vector


def vector_values(field: Field, values: list[Json]) -> list[bytes]:
    """Each vector as the blob that a hash would hold."""
    assert field.vector is not None
    return [pack_vector(_elements(value, field.vector.dimension), field.vector) for value in values]


def _elements(value: Json, dimension: int) -> list[float]:
    if type(value) is str:
        value = _split(value.encode().strip())
    if type(value) is not list:
        raise InvalidValueError("VECTOR fields can only contain arrays, strings or nulls")
    if not value:
        raise InvalidValueError("Empty array for vector field on JSON document")
    if len(value) != dimension:
        raise InvalidValueError(f"Invalid vector length. Expected {dimension}, got {len(value)}")
    if not {int, float}.issuperset(map(type, value)):
        index = next(i for i, element in enumerate(value) if type(element) not in (int, float))
        raise InvalidValueError(f"Invalid vector element at index {index}")
    return value


def _split(text: bytes) -> list[float | None]:
    if not (text.startswith(b"[") and text.endswith(b"]")):
        raise InvalidValueError("Invalid vector string: expected numbers in square brackets")
    return [parse_number(part) for part in map(bytes.strip, text[1:-1].split(b",")) if part]

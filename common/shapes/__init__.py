"""GEOSHAPE values and clauses. Importing this does not import shapely."""

from common.errors import CommandError, InvalidValueError
from common.generated.query_pb2 import Shape
from common.schema import Field


def plan_shape(field: Field, relation: bytes, wkt: bytes) -> Shape:
    from common.shapes.geometry import read_geometry

    try:
        read_geometry(wkt, field.spherical)
    except InvalidValueError as error:
        raise CommandError(f"Error querying geoshape index: {error}") from None
    return Shape(field=field.number, relation=Shape.Relation.Value(relation.decode()), wkt=wkt)

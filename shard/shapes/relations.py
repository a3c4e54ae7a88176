"""Finds the shapes that stand in a relation to a query's shape.

A segment's column holds bounding boxes. They settle most documents, and only the others' shapes
are read from the stored values, once, and tested by shapely.
"""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from common.errors import InvalidValueError
from common.generated.query_pb2 import Shape
from common.jit.define import Float64s, Int32s
from common.schema import Field
from shard.index.extraction import extract

if TYPE_CHECKING:
    from shard.index.segment import Segment
    from shard.index.snapshot import Snapshot


def read_shapes(field: Field, values: list[bytes]) -> tuple[Float64s, dict[int, str]]:
    """The bounding box of each valid shape, and what is wrong with each of the others."""
    from common.shapes.geometry import read_geometry

    boxes, errors = [], {}
    for position, wkt in enumerate(values):
        try:
            boxes.append(read_geometry(wkt, field.spherical).bounds)
        except InvalidValueError as error:
            errors[position] = f"Error indexing geoshape: {error}"
    return np.array(boxes).reshape(-1, 4), errors


def related(snapshot: "Snapshot", clause: Shape) -> list[Int32s]:
    from shapely.affinity import translate

    from common.shapes.geometry import read_geometry

    field = snapshot.schema.fields[clause.field]
    shape = read_geometry(clause.wkt, field.spherical)
    turns = (0, -360, 360) if field.spherical else (0,)
    copies = [translate(shape, turn) for turn in turns if not shape.is_empty]
    return [_related(live.segment, field, clause.relation, copies) for live in snapshot.segments]


def _related(segment: "Segment", field: Field, relation: int, copies: list[Any]) -> Int32s:
    import shapely

    column = segment.column(field)
    boxes = column.values.reshape(-1, 4)
    found = np.zeros(len(boxes), np.bool_)
    for shape in copies:
        bounds = np.array(shape.bounds)
        near = ((boxes[:, :2] <= bounds[2:]) & (boxes[:, 2:] >= bounds[:2])).all(axis=1)
        if relation in (Shape.WITHIN, Shape.CONTAINS) and shape.geom_type == "Point":
            near &= boxes[:, 0] < boxes[:, 2]  # In RediSearch, a point does not contain itself.
        shapes = _shapes_of(segment, field, column.docs[near])
        shapely.prepare(shape)
        tests = {Shape.WITHIN: shapely.contains, Shape.CONTAINS: shapely.within}
        found[near] |= tests.get(relation, shapely.intersects)(shape, shapes)  # type: ignore[call-overload]
    return column.docs.compress(~found if relation == Shape.DISJOINT else found)


def _shapes_of(segment: "Segment", field: Field, docs: Int32s) -> NDArray[Any]:
    from common.shapes.geometry import read_geometry

    known = segment.derived(("shapes", field.number), lambda: np.full(segment.size, None))
    unread = docs[~known[docs].astype(np.bool_)]
    if len(unread):
        documents = segment.packed_values.spans(unread).pack()
        (found,) = extract(documents, [field], segment.schema.on_json)
        for doc, wkt in zip(unread[found.docs].tolist(), found.spans.tolist(), strict=True):
            known[doc] = read_geometry(wkt, field.spherical)
    return known.take(docs)

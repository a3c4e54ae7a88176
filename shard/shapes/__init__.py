"""GEOSHAPE fields. Importing this does not import shapely."""

from shard.shapes.relations import read_shapes, related

__all__ = ["read_shapes", "related"]

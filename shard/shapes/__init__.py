"""GEOSHAPE search."""

from common.vectors import plan_range

read_shapes = related = plan_range

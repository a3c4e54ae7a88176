"""GEOSHAPE clauses."""

from common.vectors import plan_range as plan_shape

__all__ = ["plan_shape"]

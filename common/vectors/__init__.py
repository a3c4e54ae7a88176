"""Vector fields and vector clauses: their options, their blobs and their plans."""

from common.vectors.clauses import plan_nearest, plan_range
from common.vectors.options import read_vector_options

__all__ = ["plan_nearest", "plan_range", "read_vector_options"]

"""Vector fields and clauses."""

from typing import Any

from common.errors import CommandError


def _refuse(*_: Any) -> Any:
    raise CommandError("VECTOR and GEOSHAPE fields are not supported")


read_vector_options = plan_nearest = plan_range = _refuse

"""Checks a KNN or VECTOR_RANGE clause against its field, and plans it."""

from collections.abc import Iterable

import numpy as np

from common.arguments import parse_integer, parse_number
from common.errors import CommandError
from common.generated.query_pb2 import Nearest, VectorRange
from common.schema import Field, VectorOptions
from common.vectors.blobs import blob_size, unpack_vectors

Attributes = Iterable[tuple[bytes, bytes]]

_POLICIES = {b"ADHOC_BF": Nearest.EXACT, b"BATCHES": Nearest.GRAPH}
_MOST = 2**31 - 1


def plan_nearest(
    field: Field, k: int, vector: bytes, attributes: Attributes, has_filter: bool
) -> Nearest:
    options = _checked(field, vector)
    given = _read(attributes, options, is_range=False, has_filter=has_filter)
    policy = _POLICIES.get(given.get(b"HYBRID_POLICY", b"").upper(), Nearest.AUTOMATIC)
    if policy == Nearest.EXACT and b"BATCH_SIZE" in given:
        raise _refusal("'batch size' is irrelevant for 'ADHOC_BF' policy")
    if policy == Nearest.EXACT and b"EF_RUNTIME" in given:
        raise _refusal("'EF_RUNTIME' is irrelevant for 'ADHOC_BF' policy")
    breadth = min(int(given.get(b"EF_RUNTIME", options.ef_runtime)), _MOST)
    return Nearest(
        field=field.number, vector=vector, k=min(k, _MOST), ef_runtime=breadth, policy=policy
    )


def plan_range(field: Field, radius: float, vector: bytes, attributes: Attributes) -> VectorRange:
    options = _checked(field, vector)
    if radius < 0:
        raise CommandError(
            "Error parsing vector similarity query: "
            f"negative radius ({radius:g}) given in a range query"
        )
    _read(attributes, options, is_range=True, has_filter=False)
    return VectorRange(field=field.number, vector=vector, radius=radius)


def vector_problem(field: Field, vector: bytes) -> str | None:
    assert field.vector is not None
    size = blob_size(field.vector)
    if len(vector) != size:
        return f"blob size ({len(vector)}) does not match index's expected size ({size})."
    if not np.isfinite(unpack_vectors(vector, field.vector)).all():
        return f"holds NaN or infinity. Expected {size} bytes of finite {field.vector.element}."
    return None


def _checked(field: Field, vector: bytes) -> VectorOptions:
    if problem := vector_problem(field, vector):
        raise CommandError(f"Error parsing vector similarity query: query vector {problem}")
    assert field.vector is not None
    return field.vector


def _refusal(reason: str) -> CommandError:
    return CommandError(f"Error parsing vector similarity parameters: {reason}")


def _read(
    attributes: Attributes, options: VectorOptions, is_range: bool, has_filter: bool
) -> dict[bytes, bytes]:
    given: dict[bytes, bytes] = {}
    for name, value in ((name.upper(), value) for name, value in attributes):
        if name in (b"HYBRID_POLICY", b"BATCH_SIZE"):
            if not has_filter:
                raise _refusal("hybrid query attributes were sent for a non-hybrid query")
        elif options.algorithm != "HNSW" or name not in (b"EF_RUNTIME", b"EPSILON"):
            raise _refusal("Invalid option")
        elif (name == b"EPSILON") != is_range:
            for_range = "range query attributes were sent for a non-range query"
            raise _refusal("Invalid option" if is_range else for_range)
        if name in given:
            raise _refusal("Parameter was specified twice")
        if name == b"HYBRID_POLICY":
            if value.upper() not in _POLICIES:
                raise _refusal("invalid hybrid policy was given")
        elif ((parse_number if name == b"EPSILON" else parse_integer)(value) or 0) <= 0:
            raise _refusal("Invalid value was given")
        given[name] = value
    return given

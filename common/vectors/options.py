"""What follows VECTOR in FT.CREATE: an algorithm, a count, and that many names and values."""

from collections.abc import Callable, Collection
from typing import Any

from common.arguments import OUT_OF_BOUNDS, Arguments, BadArgumentError
from common.errors import CommandError, shown
from common.schema import VectorOptions
from common.settings import Settings
from common.vectors.blobs import ELEMENTS

Reader = Callable[[Arguments, str], Any]


def _one_of(names: Collection[str]) -> Reader:
    def read(arguments: Arguments, option: str) -> str:
        name = arguments.take(option).upper().decode(errors="replace")
        if name not in names:
            raise BadArgumentError(option, "Unknown argument")
        return name

    return read


def _at_least(least: int) -> Reader:
    return lambda arguments, option: arguments.take_integer(option, least)


def _epsilon(arguments: Arguments, option: str) -> float:
    if (value := arguments.take_number(option)) < 0:
        raise BadArgumentError(option, OUT_OF_BOUNDS)
    return value


# By keyword: the attribute of VectorOptions (none for a hint), its name in errors, and its reader.
_SHARED: dict[bytes, tuple[str | None, str, Reader]] = {
    b"TYPE": ("element", "type", _one_of(ELEMENTS)),
    b"DIM": ("dimension", "dim", _at_least(1)),
    b"DISTANCE_METRIC": ("metric", "metric", _one_of(("L2", "IP", "COSINE"))),
    b"INITIAL_CAP": (None, "initial cap", _at_least(0)),
}
_BY_ALGORITHM: dict[str, dict[bytes, tuple[str | None, str, Reader]]] = {
    "FLAT": {**_SHARED, b"BLOCK_SIZE": (None, "blocksize", _at_least(1))},
    "HNSW": {
        **_SHARED,
        b"M": ("m", "m", _at_least(1)),
        b"EF_CONSTRUCTION": ("ef_construction", "efConstruction", _at_least(1)),
        b"EF_RUNTIME": ("ef_runtime", "efRuntime", _at_least(1)),
        b"EPSILON": ("epsilon", "epsilon", _epsilon),
    },
}


def read_vector_options(arguments: Arguments, name: bytes, settings: Settings) -> VectorOptions:
    algorithm = _one_of(_BY_ALGORITHM)(arguments, "vector similarity algorithm")
    count = arguments.take_integer("vector similarity number of parameters")
    if count % 2:
        raise CommandError(
            f"Bad number of arguments for vector similarity index: got {count} but expected even "
            "number as algorithm parameters (should be submitted as named arguments)"
        )
    values = {}
    for taken in range(0, count, 2):
        if not arguments:
            raise CommandError(f"Expected {count} parameters but got {taken}")
        keyword = arguments.take("")
        if keyword.upper() not in _BY_ALGORITHM[algorithm]:
            raise CommandError(f"Bad arguments for algorithm {algorithm}: {shown(keyword)}")
        attribute, label, read = _BY_ALGORITHM[algorithm][keyword.upper()]
        value = read(arguments, f"vector similarity {algorithm} index {label}")
        if attribute:
            values[attribute] = value
    for keyword, (attribute, _, _) in _SHARED.items():
        if attribute and attribute not in values:
            raise CommandError(
                f"Missing mandatory parameter: cannot create {algorithm} index without specifying "
                f"{keyword.decode()} argument"
            )
    if values["dimension"] > settings.max_vector_dimension:
        raise CommandError(
            f"Bad arguments for vector similarity {algorithm} index dim: {OUT_OF_BOUNDS}. "
            f"`{shown(name)}` is over MAX_VECTOR_DIMENSION ({settings.max_vector_dimension})"
        )
    return VectorOptions(algorithm, **values)

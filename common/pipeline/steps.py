"""A pipeline's steps as the user wrote them, with properties by name."""

from dataclasses import dataclass
from typing import TypeAlias

from common.expressions.parser import Expression


@dataclass(frozen=True)
class Load:
    source: bytes  # a schema field, a hash field, a JSON path or __key
    name: bytes


@dataclass(frozen=True)
class LoadAll:
    pass


@dataclass(frozen=True)
class Apply:
    expression: Expression
    name: bytes


@dataclass(frozen=True)
class Filter:
    expression: Expression


@dataclass(frozen=True)
class SortKey:
    name: bytes
    descending: bool = False


@dataclass(frozen=True)
class Operands:
    """What a reducer's arguments say."""

    input: bytes | None = None
    parameter: float = 0.0
    by: SortKey | None = None


@dataclass(frozen=True)
class Reduce:
    reducer: str
    operands: Operands
    name: bytes


@dataclass(frozen=True)
class GroupBy:
    keys: tuple[bytes, ...]
    reducers: tuple[Reduce, ...]


@dataclass(frozen=True)
class Arrange:
    """A SORTBY, a LIMIT, or the two together."""

    keys: tuple[SortKey, ...] | None = None  # None without a SORTBY
    offset: int = 0
    count: int | None = None


Step: TypeAlias = Load | LoadAll | Apply | Filter | GroupBy | Arrange

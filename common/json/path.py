"""A parsed JSONPath. `path_parser` builds one and `selection` runs it."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from common.json.documents import Json


@dataclass(frozen=True)
class Names:
    names: tuple[str, ...]


@dataclass(frozen=True)
class Indexes:
    indexes: tuple[int, ...]


@dataclass(frozen=True)
class Slice:
    start: int | None
    stop: int | None
    step: int | None


@dataclass(frozen=True)
class Children:
    """`*`"""


@dataclass(frozen=True)
class Descendants:
    """`..`: a value and all that is in it, parents first."""


@dataclass(frozen=True)
class Filter:
    condition: "Condition"


Step: TypeAlias = Names | Indexes | Slice | Children | Descendants | Filter


@dataclass(frozen=True)
class Literal:
    value: Json


@dataclass(frozen=True)
class Lookup:
    """A path in a filter, from `$` or from `@`. It has a value if it matches exactly once."""

    from_root: bool
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Comparison:
    left: Literal | Lookup
    operator: str
    right: Literal | Lookup


@dataclass(frozen=True)
class AllOf:
    conditions: tuple["Condition", ...]


@dataclass(frozen=True)
class AnyOf:
    conditions: tuple["Condition", ...]


Condition: TypeAlias = Literal | Lookup | Comparison | AllOf | AnyOf


@dataclass(frozen=True)
class Path:
    given: str  # as the client wrote it
    text: str  # always starts with `$`
    steps: tuple[Step, ...]

    @cached_property
    def legacy(self) -> bool:
        """A legacy path, such as `.a`, gets one value in reply rather than a list of matches."""
        return self.given != self.text

    @cached_property
    def definite(self) -> bool:
        """Whether it can match once at most, in any document."""
        return all(
            (type(step) is Names and len(step.names) == 1)
            or (type(step) is Indexes and len(step.indexes) == 1)
            for step in self.steps
        )

    @cached_property
    def members(self) -> tuple[str, ...] | None:
        """The names in a path like `$.a.b`, which is nothing but nested members."""
        names = tuple(step.names[0] for step in self.steps if type(step) is Names)
        return names if self.definite and len(names) == len(self.steps) else None

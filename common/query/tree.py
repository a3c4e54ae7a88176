"""A query as a tree. The parser builds it in place, and later phases make new nodes."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum
from typing import TypeAlias

# Text numbers. None is every field, and an empty set is none.
FieldSet: TypeAlias = frozenset[int] | None


@dataclass(slots=True, kw_only=True)
class Node:
    fields: FieldSet = None
    weight: float = 1.0
    slop: int | None = None
    in_order: bool | None = None
    phonetic: bool | None = None


@dataclass(slots=True)
class Everything(Node):
    pass


@dataclass(slots=True)
class Nothing(Node):
    """A query that is empty, or all stop words."""


@dataclass(slots=True)
class Word(Node):
    """As written, with its escapes. Analysis replaces it with terms."""

    text: bytes
    whole: bool = False  # a number or a parameter, which punctuation does not split
    verbatim: bool = False


@dataclass(slots=True)
class Term(Node):
    namespace: bytes
    text: bytes
    expanded: bool = False


class Form(Enum):
    PREFIX = "PREFIX"
    SUFFIX = "SUFFIX"
    INFIX = "INFIX"
    WILDCARD = "WILDCARD"
    FUZZY = "FUZZY"


@dataclass(slots=True)
class Pattern(Node):
    """`text` is literal, but in a WILDCARD `*`, `?` and a backslash keep their meaning."""

    form: Form
    text: bytes
    distance: int = 0


@dataclass(slots=True)
class Branch(Node):
    children: list[Node]


@dataclass(slots=True)
class Intersection(Branch):
    pass


@dataclass(slots=True)
class Phrase(Branch):
    pass


@dataclass(slots=True)
class Union(Branch):
    pass


@dataclass(slots=True)
class Negation(Branch):
    pass


@dataclass(slots=True)
class Optional(Branch):
    pass


@dataclass(slots=True)
class Tag(Node):
    text: bytes
    pieces: tuple[bytes, ...]  # as written, for FT.EXPLAIN


@dataclass(slots=True)
class Tags(Branch):
    """Its children are `Tag` and `Pattern` nodes."""

    name: bytes


@dataclass(frozen=True, slots=True)
class Bound:
    value: float
    included: bool = True


@dataclass(slots=True)
class Range(Node):
    name: bytes
    low: Bound
    high: Bound


@dataclass(slots=True)
class Radius(Node):
    name: bytes
    longitude: float
    latitude: float
    radius: float
    unit: str


@dataclass(slots=True)
class Missing(Node):
    name: bytes


@dataclass(slots=True)
class Keys(Node):
    keys: tuple[bytes, ...]


@dataclass(slots=True)
class Shape(Node):
    name: bytes
    relation: bytes
    wkt: bytes


@dataclass(slots=True)
class VectorClause(Node):
    name: bytes
    parameter: bytes  # the name that the vector was passed under
    vector: bytes
    attributes: list[tuple[bytes, bytes]] = field(default_factory=list, kw_only=True)
    distance_name: bytes | None = field(default=None, kw_only=True)


@dataclass(slots=True)
class VectorRange(VectorClause):
    radius: float


@dataclass(slots=True)
class Nearest(VectorClause):
    """Only ever the root."""

    k: int
    filter: Node | None = None


def walk(node: Node) -> Iterator[Node]:
    """The node and all below it, in depth-first order."""
    pending = [node]
    while pending:
        yield (node := pending.pop())
        if isinstance(node, Branch):
            pending += reversed(node.children)
        elif isinstance(node, Nearest) and node.filter is not None:
            pending.append(node.filter)


def common_fields(first: FieldSet, second: FieldSet) -> FieldSet:
    if first is None:
        return second
    return first if second is None else first & second


def restrict(root: Node, fields: FieldSet) -> None:
    for node in walk(root):
        node.fields = common_fields(node.fields, fields)

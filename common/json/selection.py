"""Running a path against a document.

A match is a `Place`: a container and a name or index in it, through which a command can also
write. The document itself sits in a list of one, so that `$` has a place too.
"""

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

from common.errors import CommandError, InvalidValueError
from common.json.documents import Json
from common.json.path import (
    AllOf,
    AnyOf,
    Comparison,
    Condition,
    Descendants,
    Filter,
    Indexes,
    Literal,
    Lookup,
    Names,
    Path,
    Slice,
    Step,
)
from common.json.path_parser import is_json_path, parse_path

Place: TypeAlias = tuple[Json, Any]

# Each `..` or nested filter can multiply the work, and a shard runs commands one at a time.
MAX_VISITS = 5_000_000

_NOTHING = object()
_NUMBERS = (int, float)
_ORDERINGS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def select_values(document: Json, path: bytes) -> list[Json]:
    """The matches of a schema's or a query's path. Any other name matches nothing."""
    try:
        parsed = parse_path(path)
        return [] if parsed.legacy else select(parsed, document)
    except CommandError as error:
        if is_json_path(path):
            raise InvalidValueError(str(error)) from None
        return []


def select(path: Path, document: Json) -> list[Json]:
    """The values that a path matches, in order."""
    members = path.members
    if members is None:
        return [container[key] for container, key in locate(path.steps, [document])]
    for name in members:
        if type(document) is not dict or name not in document:
            return []
        document = document[name]
    return [document]


def locate(steps: Sequence[Step], holder: list[Json]) -> list[Place]:
    return _Walk(holder).follow(steps, (holder, 0))


def outermost(places: list[Place]) -> list[Place]:
    """Without repeats, and without the places that lie inside another one's value."""
    inside: set[int] = set()
    pending = [container[key] for container, key in places]
    while pending:
        value = pending.pop()
        if type(value) in (dict, list) and id(value) not in inside:
            inside.add(id(value))
            pending += value.values() if type(value) is dict else value
    distinct = {(id(container), key): (container, key) for container, key in places}
    return [place for place in distinct.values() if id(place[0]) not in inside]


def same_value(left: Json, right: Json) -> bool:
    """Equality in which, unlike Python's, true is not 1."""
    if type(left) is list and type(right) is list:
        return len(left) == len(right) and all(map(same_value, left, right))
    if type(left) is dict and type(right) is dict:
        return left.keys() == right.keys() and all(same_value(left[n], right[n]) for n in left)
    return (type(left) is bool) == (type(right) is bool) and bool(left == right)


def _keys(value: Json) -> Iterable[Any]:
    if type(value) is dict:
        return value
    return range(len(value)) if type(value) is list else ()


class _Walk:
    def __init__(self, holder: list[Json]) -> None:
        self.root: Place = (holder, 0)
        self.visits = 0

    def follow(self, steps: Sequence[Step], start: Place) -> list[Place]:
        places = [start]
        for step in steps:
            places, sources = [], places
            for source in sources:
                found = self.take_step(step, source)
                self.visits += 1 + len(found)
                if self.visits > MAX_VISITS:
                    raise CommandError(f"ERR the path visits more than {MAX_VISITS} values")
                places += found
        return places

    def take_step(self, step: Step, place: Place) -> list[Place]:
        value = place[0][place[1]]
        if type(step) is Names:
            return [(value, n) for n in step.names if n in value] if type(value) is dict else []
        if type(step) is Indexes:
            size = len(value) if type(value) is list else 0
            # As in RedisJSON, an index that counts back past the start means the first element.
            indexes = (index if index >= 0 else max(size + index, 0) for index in step.indexes)
            return [(value, index) for index in indexes if index < size]
        if type(step) is Slice:
            size = len(value) if type(value) is list else 0
            return [(value, index) for index in range(size)[step.start : step.stop : step.step]]
        if type(step) is Descendants:
            return _descendants(place)
        children = [(value, key) for key in _keys(value)]
        if type(step) is Filter:
            candidates = children if type(value) in (dict, list) else [place]
            return [child for child in candidates if self.holds(step.condition, child)]
        return children

    def holds(self, condition: Condition, place: Place) -> bool:
        self.visits += 1
        match condition:
            case AllOf(conditions):
                return all(self.holds(part, place) for part in conditions)
            case AnyOf(conditions):
                return any(self.holds(part, place) for part in conditions)
            case Comparison(left, symbol, right):
                return _compare(self.value_of(left, place), symbol, self.value_of(right, place))
            case _:
                return self.value_of(condition, place) is not _NOTHING

    def value_of(self, term: Literal | Lookup, place: Place) -> Json:
        if isinstance(term, Literal):
            return term.value
        found = self.follow(term.steps, self.root if term.from_root else place)
        return found[0][0][found[0][1]] if len(found) == 1 else _NOTHING


def _descendants(start: Place) -> list[Place]:
    found, pending = [], [start]
    while pending:
        container, key = place = pending.pop()
        found.append(place)
        value = container[key]
        if type(value) in (dict, list):
            pending += reversed([(value, child) for child in _keys(value)])
    return found


def _compare(left: Json, symbol: str, right: Json) -> bool:
    if symbol in ("==", "!="):
        return (left is not _NOTHING and same_value(left, right)) == (symbol == "==")
    if symbol == "=~":
        return type(left) is str and type(right) is str and bool(_searcher(right)(left))
    if left is None and right is None:
        return symbol in ("<=", ">=")
    comparable = (type(left) in _NUMBERS and type(right) in _NUMBERS) or (
        type(left) is type(right) and type(left) in (str, bool)
    )
    return comparable and _ORDERINGS[symbol](left, right)


@lru_cache(maxsize=64)
def _searcher(pattern: str) -> Callable[[str], object]:
    """RE2 takes linear time, whatever a client sends. A faulty pattern matches nothing."""
    import re2

    options = re2.Options()
    options.log_errors = False
    try:
        search: Callable[[str], object] = re2.compile(pattern, options).search
    except re2.error:
        return lambda _: None
    return search

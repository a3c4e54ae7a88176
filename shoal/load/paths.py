"""Infers the schema of nested JSON: a field for each path that leads to plain values."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from shoal.load.fields import Field, Strings, check_named
from shoal.load.json_records import Number
from shoal.load.numbers import is_code, looks_numeric
from shoal.load.records import Note, Record, field_name

_Path: TypeAlias = tuple[str | None, ...]  # member names, and None for an array's elements

_SHORTEST_VECTOR = 32
_MOST_PATHS = 10_000  # an object that is keyed by identifiers has no end of them
_DEEPEST = 16


@dataclass
class _Leaf:
    kinds: Counter[str] = field(default_factory=Counter)
    strings: Strings = field(default_factory=Strings)
    dimensions: set[int] = field(default_factory=set)
    all_numerals: bool = True  # of its strings


def infer_fields(records: Iterable[Record], types: Mapping[str, str], note: Note) -> list[Field]:
    leaves: defaultdict[_Path, _Leaf] = defaultdict(_Leaf)
    for record in records:
        for path, value in _leaves((), record.values):
            if path in leaves or len(leaves) < _MOST_PATHS:
                _observe(leaves[path], value)
    fields: dict[str, Field] = {}
    for path, leaf in leaves.items():
        name = field_name("_".join(filter(None, path))) or "field"
        while name in fields:
            name += "_"
        fields[name] = _field(path, name, leaf, types.get(name), note)
    check_named(types, fields)
    return list(fields.values())


def _leaves(path: _Path, value: Any) -> Iterator[tuple[_Path, Any]]:
    if value is None or len(path) > _DEEPEST:
        return
    if isinstance(value, dict):
        for name, member in value.items():
            yield from _leaves((*path, name), member)
    elif isinstance(value, list) and not _is_vector(value):
        for element in value:
            yield from _leaves((*path, None), element)
    else:
        yield path, value


def _is_vector(values: list[Any]) -> bool:
    return len(values) >= _SHORTEST_VECTOR and all(type(value) is Number for value in values)


def _observe(leaf: _Leaf, value: Any) -> None:
    if isinstance(value, list):
        leaf.kinds["vectors"] += 1
        leaf.dimensions.add(len(value))
    elif isinstance(value, Number):
        leaf.kinds["numbers"] += 1
    elif isinstance(value, bool):
        leaf.kinds["booleans"] += 1
    else:
        leaf.kinds["strings"] += 1
        leaf.strings.observe(value)
        leaf.all_numerals = leaf.all_numerals and _is_numeral(value)


def _is_numeral(text: str) -> bool:
    return looks_numeric(text) and not is_code(text)


def _field(path: _Path, name: str, leaf: _Leaf, chosen: str | None, note: Note) -> Field:
    identifier = "$" + "".join(map(_step, path))
    if not chosen and (len(leaf.kinds) > 1 or len(leaf.dimensions) > 1):
        mixture = " and ".join(leaf.kinds) if len(leaf.kinds) > 1 else "arrays of many lengths"
        note(f"{name} holds {mixture}, so it is stored but not indexed. --type gives it a type.")
        return Field(identifier, name, "NONE")
    if not chosen and leaf.dimensions:
        attributes = f"FLAT 6 TYPE FLOAT32 DIM {min(leaf.dimensions)} DISTANCE_METRIC COSINE"
        return Field(identifier, name, "VECTOR", tuple(attributes.split()))
    is_list = None in path
    if "strings" not in leaf.kinds:
        kind = "NUMERIC" if "numbers" in leaf.kinds else "TAG"
    else:
        kind = "TAG" if path[-1] is None and leaf.strings.all_short else leaf.strings.type
        if leaf.all_numerals and not chosen:
            note(f"{name} is {kind}, as its numbers are in quotes. Ranges need them without.")
    kind = chosen or kind
    # A JSON tag is never split, and a list has no one value to sort by.
    options = () if is_list else Strings(longest=leaf.strings.longest).options(kind)
    return Field(identifier, name, kind, options)


def _step(name: str | None) -> str:
    if name is None:
        return "[*]"
    if re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
        return f".{name}"
    return f"[{json.dumps(name, ensure_ascii=False)}]"

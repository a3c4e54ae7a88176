"""Turns the stored text of each field type that has a column into that column's values."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from common.arguments import parse_number
from common.errors import InvalidValueError, shown
from common.schema import Field, FieldType
from shard.index.columns import Column
from shard.index.extraction import FieldValues
from shard.index.spans import Spans
from shard.shapes import read_shapes
from shard.vectors import read_vectors

# A reader gives the valid values, and what is wrong with each of the others by its position.
Parsed = tuple[NDArray[Any], dict[int, str]]

MAX_LATITUDE = 85.05112878
_HEXADECIMAL = re.compile(rb"[-+]?0x[0-9a-f]{1,64}", re.IGNORECASE)
_POINT = re.compile(rb"([^ ,]+)[ ,] *([^ ,]+)")


def read_number(text: bytes) -> float:
    number = float(int(text, 16)) if _HEXADECIMAL.fullmatch(text) else parse_number(text)
    if number is None or (math.isinf(number) and b"inf" not in text.lower()):
        raise InvalidValueError(f"Invalid numeric value: '{shown(text)}'")
    return number


def _read_point(text: bytes) -> tuple[float, float]:
    parts = _POINT.fullmatch(text)
    longitude, latitude = map(parse_number, parts.groups() if parts else (b"", b""))
    if longitude is None or latitude is None:
        raise InvalidValueError("Invalid geo string")
    if abs(longitude) > 180 or abs(latitude) > MAX_LATITUDE:
        raise InvalidValueError(f"Invalid geo coordinates: {longitude:f}, {latitude:f}")
    return longitude, latitude


def _read_each(read: Callable[[bytes], Any], texts: list[bytes]) -> Parsed:
    values = []
    errors = {}
    for position, text in enumerate(texts):
        try:
            values.append(read(text))
        except InvalidValueError as error:
            errors[position] = str(error)
    return np.array(values, np.float64), errors


def _read_numbers(_: Field, texts: list[bytes]) -> Parsed:
    # Within these characters and below this length, Python's float() agrees with `read_number`.
    if not b"".join(texts).translate(None, b"0123456789.-") and max(map(len, texts)) < 300:
        try:
            return np.fromiter(map(float, texts), np.float64, len(texts)), {}
        except ValueError:
            pass
    return _read_each(read_number, texts)


def _read_points(_: Field, texts: list[bytes]) -> Parsed:
    points, errors = _read_each(_read_point, texts)
    return points.reshape(-1, 2), errors


def _of_each(read: Callable[[Field, list[bytes]], Parsed]) -> Callable[[Field, Spans], Parsed]:
    return lambda field, spans: read(field, spans.tolist())


READERS: dict[FieldType, Callable[[Field, Spans], Parsed]] = {
    FieldType.NUMERIC: _of_each(_read_numbers),
    FieldType.GEO: _of_each(_read_points),
    FieldType.VECTOR: read_vectors,
    FieldType.GEOSHAPE: _of_each(read_shapes),
}
_OFTEN_REPEATED = (FieldType.NUMERIC, FieldType.GEO)


def read_column(found: FieldValues) -> tuple[Column, dict[int, str]]:
    """The column of a field that has values, and the error of each document that has a bad one."""
    repeats = found.field.type in _OFTEN_REPEATED
    codes, texts = found.spans.distinct() if repeats else (None, found.spans)
    values, bad = READERS[found.field.type](found.field, texts)
    docs = found.docs.astype(np.int32)
    if not bad:
        return Column(docs, values if codes is None else values[codes]), {}
    valid = np.ones(len(texts), np.bool_)
    valid[list(bad)] = False
    places = np.arange(len(texts)) if codes is None else codes
    kept = valid[places]
    errors = dict(
        zip(docs[~kept].tolist(), map(bad.__getitem__, places[~kept].tolist()), strict=True)
    )
    return Column(docs[kept], values[(valid.cumsum() - 1)[places[kept]]]), errors

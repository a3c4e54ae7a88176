"""Replies as Python values, and their encoding in RESP2 and RESP3.

    encode({b"total": 1, b"score": 0.5}, protocol=3)

`bytes` and `str` are bulk strings, `dict` is a map (a flat array in RESP2), `float` is a double (a
bulk string in RESP2) and a `CommandError` is an error. The classes below cover the rest.
"""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, TypeAlias

from common.errors import CommandError


class Status(str):
    """A simple string, such as OK."""


class Encoded(bytes):
    """A reply, or a part of one, that is already RESP."""


class Members(list[Any]):
    """A set in RESP3, an array in RESP2."""


class Verbatim(str):
    """Plain text for people: a verbatim string in RESP3, a bulk string in RESP2."""


class NullArray:
    """The null that RESP2 writes as `*-1`."""


Reply: TypeAlias = (
    bytes | str | int | float | CommandError | NullArray | Sequence[Any] | Mapping[Any, Any] | None
)

OK = Status("OK")
NULL_ARRAY = NullArray()
NULL = b"$-1\r\n"  # None, as RESP2 encodes it


def bulk(value: bytes) -> bytes:
    return b"$%d\r\n%b\r\n" % (len(value), value)


def simple_strings(value: Any) -> Any:
    """`value` with each `str` in it, map keys included, as a simple string."""
    if isinstance(value, dict):
        return {Status(name): simple_strings(item) for name, item in value.items()}
    if isinstance(value, list):
        return [simple_strings(item) for item in value]
    return Status(value) if isinstance(value, str) else value


def format_double(value: float) -> bytes:
    """The shortest digits that read back as `value`, laid out as Redis lays them out."""
    if 1e-3 <= abs(value) < 1e15 or not value or not math.isfinite(value):
        return repr(value).removesuffix(".0").encode()
    if value.is_integer() and abs(value) <= 2**62:
        return b"%d" % value
    number = Decimal(repr(value)).normalize()
    exponent = number.adjusted()
    last_place = exponent + 1 - len(number.as_tuple().digits)
    plain = last_place < 8 if last_place >= 0 else last_place > -7 or abs(exponent) < 4
    return format(number, "f" if plain else "e").encode()


def encode(reply: Reply, protocol: int) -> bytes:
    if type(reply) is Encoded:
        return reply
    parts: list[bytes] = []
    _append(reply, protocol == 3, parts)
    return b"".join(parts)


def _append(reply: Reply, resp3: bool, parts: list[bytes]) -> None:
    if isinstance(reply, bytes):
        parts.append(reply if type(reply) is Encoded else bulk(reply))
    elif isinstance(reply, int):
        parts.append(b":%d\r\n" % reply)
    elif isinstance(reply, str):
        parts.append(_text(reply, resp3))
    elif isinstance(reply, list | tuple):
        marker = b"~" if resp3 and type(reply) is Members else b"*"
        parts.append(b"%b%d\r\n" % (marker, len(reply)))
        for item in reply:
            _append(item, resp3, parts)
    elif isinstance(reply, dict):
        parts.append(b"%%%d\r\n" % len(reply) if resp3 else b"*%d\r\n" % (2 * len(reply)))
        for name, value in reply.items():
            _append(name, resp3, parts)
            _append(value, resp3, parts)
    elif isinstance(reply, float):
        text = format_double(float(reply))
        parts.append(b",%b\r\n" % text if resp3 else bulk(text))
    elif reply is None:
        parts.append(b"_\r\n" if resp3 else NULL)
    elif isinstance(reply, NullArray):
        parts.append(b"_\r\n" if resp3 else b"*-1\r\n")
    elif isinstance(reply, CommandError):
        parts.append(b"-%b\r\n" % _one_line(str(reply)))
    else:
        raise TypeError(f"{type(reply).__name__} is not a reply")


def _text(reply: str, resp3: bool) -> bytes:
    if type(reply) is Status:
        return b"+%b\r\n" % _one_line(reply)
    data = reply.encode(errors="surrogateescape")
    if resp3 and type(reply) is Verbatim:
        return b"=%d\r\ntxt:%b\r\n" % (len(data) + 4, data)
    return bulk(data)


def _one_line(text: str) -> bytes:
    """A line break in a simple string would let a user's text forge further replies."""
    return text.replace("\r", " ").replace("\n", " ").encode(errors="surrogateescape")

"""JSON values as RESP: the forms of JSON.RESP, and of FORMAT EXPAND and EXPAND1 in RESP3."""

from common.errors import CommandError
from common.json.documents import Json
from common.resp import Encoded, Reply, Status
from shard.commands.json.layout import Layout

EXPANDED_FORMATS = (b"EXPAND", b"EXPAND1")
NEEDS_RESP3 = "ERR FORMAT argument is not supported on RESP2"

_BOOLEANS = {True: Encoded(b"#t\r\n"), False: Encoded(b"#f\r\n")}


def reply_format(name: bytes, plain: bytes) -> bytes:
    """`plain` is what this command calls JSON text."""
    if name not in (plain, *EXPANDED_FORMATS):
        raise CommandError("ERR wrong reply format")
    return name


def scalar_reply(value: str | float | None) -> Reply:
    """RESP's integers are signed, while a document's go up to 2**64."""
    return float(value) if type(value) is int and value >= 2**63 else value


def formatted(value: Json, name: bytes, layout: Layout) -> Reply:
    """EXPAND uses RESP3's types throughout, and EXPAND1 for numbers, booleans and null only."""
    if name == b"EXPAND" or (name == b"EXPAND1" and type(value) not in (dict, list, str)):
        return _expanded(value)
    return layout.text(value)


def _expanded(value: Json) -> Reply:
    if type(value) is dict:
        return dict(zip(value, map(_expanded, value.values()), strict=True))
    if type(value) is list:
        return list(map(_expanded, value))
    return _BOOLEANS[value] if type(value) is bool else scalar_reply(value)


def bracketed(value: Json) -> Reply:
    """JSON.RESP's form, in which a container is an array that starts with its bracket."""
    if type(value) is dict:
        return [Status("{"), *(part for name in value for part in (name, bracketed(value[name])))]
    if type(value) is list:
        return [Status("["), *map(bracketed, value)]
    if type(value) is bool:
        return Status("true" if value else "false")
    return scalar_reply(value)

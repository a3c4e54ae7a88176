"""Where a journal is, and how it is used."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple
from urllib.parse import unquote

_URL = re.compile(r"redis(s?)(?:\+(sentinel|cluster))?://(?:([^/]*)@)?([^/@]+)(?:/([^/?#]*))?")
_ADDRESS = re.compile(r"(?:([\w.-]+)|\[([0-9a-fA-F:.]+)\])(?::([0-9]{1,5}))?")


class Address(NamedTuple):
    host: str
    port: int


@dataclass(frozen=True)
class Location:
    addresses: tuple[Address, ...]
    tls: bool = False
    user: str | None = None
    database: int = 0
    service: str | None = None  # with this, the addresses are of Sentinels
    is_cluster: bool = False


@dataclass(frozen=True)
class JournalOptions:
    location: Location
    name: str
    replicas: int
    retention: int  # bytes of changes
    password: bytes | None = field(repr=False)
    sentinel_password: bytes | None = field(repr=False)


def parse_location(url: str) -> Location:
    """A ValueError never repeats the URL, which may hold a password by mistake."""
    if not (found := _URL.fullmatch(url)):
        raise ValueError("must be a redis://, redis+sentinel:// or redis+cluster:// URL")
    tls, kind, user, hosts, path = found.groups()
    if user and ":" in user:
        raise ValueError("must not hold a password: set SHOAL_JOURNAL_PASSWORD")
    addresses = tuple(
        _address(each, 26379 if kind == "sentinel" else 6379) for each in hosts.split(",")
    )
    user = unquote(user) if user else None
    if kind == "sentinel":
        if not path:
            raise ValueError("must end in the name of the Sentinels' service")
        return Location(addresses, bool(tls), user, service=unquote(path))
    if kind == "cluster":
        if path not in (None, "", "0"):
            raise ValueError("must not name a database of a Redis Cluster")
        return Location(addresses, bool(tls), user, is_cluster=True)
    if len(addresses) > 1 or not re.fullmatch(r"[0-9]{0,9}", path or ""):
        raise ValueError("must be redis://HOST:PORT, with a database's number after it or none")
    return Location(addresses, bool(tls), user, database=int(path or 0))


def _address(text: str, default_port: int) -> Address:
    found = _ADDRESS.fullmatch(text)
    if not found or not 0 < (port := int(found[3] or default_port)) < 65536:
        raise ValueError("must give each address as HOST:PORT")
    return Address(found[1] or found[2], port)

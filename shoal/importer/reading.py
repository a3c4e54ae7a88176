"""Reads keys from the source, as the commands that would make them again."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from shoal.client import Client, Command, ReplyError, command

_READS = {b"hash": b"HGETALL", b"ReJSON-RL": b"JSON.GET"}


@dataclass(frozen=True)
class Reading:
    """Each key that was asked for is in one of these."""

    documents: dict[bytes, list[Command]] = field(default_factory=dict)
    others: dict[bytes, bytes] = field(default_factory=dict)  # a type, which is none if it is gone
    failures: dict[bytes, str] = field(default_factory=dict)


def is_document(kind: bytes) -> bool:
    return kind in _READS


def has_field_expiry(source: Client) -> bool:
    (reply,) = source.call_all([command("HPTTL", "", "FIELDS", 1, "")])
    return not isinstance(reply, ReplyError) or str(reply).startswith("WRONGTYPE")


def read_keys(source: Client, keys: Sequence[bytes], field_expiry: bool) -> Reading:
    """Lifetimes are copied as time left, so the two servers' clocks need not agree."""
    kinds = dict(zip(keys, source.call_checked([(b"TYPE", key) for key in keys]), strict=True))
    wanted = [key for key in kinds if is_document(kinds[key])]
    reading = Reading(others={key: kind for key, kind in kinds.items() if not is_document(kind)})
    replies = source.call_all(
        [read for key in wanted for read in ((_READS[kinds[key]], key), (b"PTTL", key))]
    )
    hashes = {}
    for key, value, lifetime in zip(wanted, replies[::2], replies[1::2], strict=True):
        if error := next((r for r in (value, lifetime) if isinstance(r, ReplyError)), None):
            reading.failures[key] = str(error)
        elif not value or lifetime in (-2, 0):
            reading.others[key] = b"none"
        else:
            is_hash = kinds[key] == b"hash"
            write = (b"HSET", key, *value) if is_hash else (b"JSON.SET", key, b"$", value)
            expire = [command("PEXPIRE", key, lifetime)] if lifetime > 0 else []
            reading.documents[key] = [write, *expire]
            if is_hash and field_expiry:
                hashes[key] = value[::2]
    asked = [command("HPTTL", key, "FIELDS", len(names), *names) for key, names in hashes.items()]
    for (key, names), lifetimes in zip(hashes.items(), source.call_all(asked), strict=True):
        if isinstance(lifetimes, list):
            reading.documents[key] += _field_expiries(key, names, lifetimes)
    return reading


def _field_expiries(key: bytes, names: list[bytes], lifetimes: list[Any]) -> list[Command]:
    by_lifetime = defaultdict(list)
    for name, lifetime in zip(names, lifetimes, strict=False):
        if lifetime != -1:
            by_lifetime[max(lifetime, 0)].append(name)  # -2: it expired since the hash was read
    return [
        command("HPEXPIRE", key, lifetime, "FIELDS", len(fields), *fields)
        for lifetime, fields in by_lifetime.items()
    ]

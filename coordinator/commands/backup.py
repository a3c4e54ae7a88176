"""SHOAL.BACKUP and SHOAL.RESTORE, which `shoal backup` and `shoal restore` are built on."""

import re
import uuid
from dataclasses import replace

import msgspec

from common.arguments import parse_integer
from common.catalog import Catalog
from common.errors import CommandError, shown
from common.json.documents import parse
from common.keyspace.deadlines import unpack_deadlines
from common.record_pages import decode_page
from common.records import Kind, Record, pack_strings, unpack_hash
from common.resp import OK, Reply
from coordinator.commands.table import LOCAL, Command, family
from coordinator.front.session import Session
from coordinator.keys.calls import call_each

_TIMEOUT_MS = 60_000
_KINDS = frozenset(Kind)
_BULK_HEADER = re.compile(rb"\$([0-9]{1,10})\r\n")
_TIMES = range(2**63)


async def open_backup(session: Session, args: list[bytes]) -> Reply:
    """A name for the backup, the number of shards to read, and the catalog."""
    cluster = session.cluster
    name = uuid.uuid4().hex.encode()
    catalog = cluster.catalog
    await cluster.broadcast("dump-open", name)
    return [name, cluster.shard_count, catalog.encode()]


async def read_backup(session: Session, args: list[bytes]) -> Reply:
    """A shard's next page, which is empty after its last."""
    shard = parse_integer(args[3])
    if shard is None or shard not in range(session.cluster.shard_count):
        raise CommandError("ERR no such shard")
    return await session.cluster.call(shard, "dump-read", args[2], _TIMEOUT_MS)


async def restore_keys(session: Session, args: list[bytes]) -> Reply:
    try:
        page = decode_page(args[2])
    except msgspec.DecodeError as error:
        raise CommandError(f"ERR not a page of a backup: {error}") from None
    for key, record in page:
        if not _is_sound(record):
            raise CommandError(f"ERR the backup's record of '{shown(key)}' is malformed")
    commands = [[b"_RESTORE", key, msgspec.msgpack.encode(record)] for key, record in page]
    await call_each(session.cluster, commands)
    return len(page)


def _is_sound(record: Record) -> bool:
    """Indexing and expiry read a record unasked, so a bad one would fail others' commands."""
    in_range = record.stamp in range(2**62) and (record.expires_at or 0) in _TIMES
    if not in_range or record.kind not in _KINDS:
        return False
    if record.kind == Kind.HASH:
        return _is_packed_hash(record.value) and _has_sound_deadlines(record)
    return record.field_expiry is None and (record.kind != Kind.JSON or _is_json(record.value))


def _has_sound_deadlines(record: Record) -> bool:
    if record.field_expiry is None:
        return True
    try:
        deadlines = unpack_deadlines(record.field_expiry)
    except msgspec.DecodeError:
        return False
    in_range = all(deadline in _TIMES for deadline in deadlines.values())
    return bool(deadlines) and in_range and deadlines.keys() <= unpack_hash(record.value).keys()


def _is_json(value: bytes) -> bool:
    try:
        parse(value)
    except ValueError:
        return False
    return True


def _is_packed_hash(value: bytes) -> bool:
    strings, position = [], 0
    while header := _BULK_HEADER.match(value, position):
        position = header.end() + int(header[1]) + 2
        strings.append(value[header.end() : position - 2])
    return bool(strings) and len(strings) % 2 == 0 and pack_strings(tuple(strings)) == value


async def restore_catalog(session: Session, args: list[bytes]) -> Reply:
    """All of it but what describes the shards."""
    try:
        saved = Catalog.decode(args[2])
    except msgspec.DecodeError as error:
        raise CommandError(f"ERR not the catalog of a backup: {error}") from None

    def restored(now: Catalog) -> Catalog:
        if now.indexes:
            raise CommandError("ERR this cluster has indexes of its own")
        return replace(
            now,
            indexes=saved.indexes,
            aliases=saved.aliases,
            dictionaries=saved.dictionaries,
            settings=saved.settings,
        )

    await session.cluster.change_catalog(restored)
    return OK


COMMANDS = (
    family(
        "shoal.backup",
        Command("open", open_backup, 2, ("exclusive", "admin", "no_multi")),
        Command("read", read_backup, 4, (*LOCAL, "admin", "no_multi")),
    ),
    family(
        "shoal.restore",
        Command("keys", restore_keys, 3, ("write", "admin")),
        Command("catalog", restore_catalog, 3, ("write", "admin")),
    ),
)

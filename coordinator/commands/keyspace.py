"""Commands on all keys at once."""

from dataclasses import replace

from common.errors import CommandError
from common.generated.keys_pb2 import KeyCount
from common.keyspace.command import READ, WRITE
from common.keyspace.scanning import ScanOptions, scan_cursor, scan_options
from common.keyspace.syntax import LARGEST_INTEGER, SYNTAX_ERROR
from common.resp import OK, Reply
from coordinator.commands.table import Command
from coordinator.front.session import Session
from coordinator.keys import scanning


async def scan(session: Session, args: list[bytes]) -> Reply:
    cursor, options = scan_cursor(args[1]), scan_options(args[0], args[2:])
    cursor, found = await scanning.scan(session.cluster, cursor, options)
    return [b"%d" % cursor, found]


async def keys(session: Session, args: list[bytes]) -> Reply:
    _, found = await scanning.scan(session.cluster, 0, ScanOptions(args[1], count=LARGEST_INTEGER))
    return found


async def dbsize(session: Session, args: list[bytes]) -> Reply:
    replies = await session.cluster.broadcast("count-keys", b"")
    return sum(KeyCount.FromString(payload).keys for payload in replies.payloads)


async def flush(session: Session, args: list[bytes]) -> Reply:
    if [word.upper() for word in args[1:]] not in ([], [b"SYNC"], [b"ASYNC"]):
        raise CommandError(SYNTAX_ERROR)
    # A move that is under way starts again, or it would bring its keys back.
    await session.cluster.change_catalog(
        lambda catalog: replace(catalog, indexes={}, aliases={}, dictionaries={}, move=None)
    )
    await session.cluster.broadcast("flush", b"", timeout_ms=0)
    return OK


COMMANDS = (
    Command("scan", scan, -2, READ),
    Command("keys", keys, 2, READ),
    Command("dbsize", dbsize, 1, READ),
    Command("flushall", flush, -1, WRITE),
    Command("flushdb", flush, -1, WRITE),
)

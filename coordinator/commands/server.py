"""Commands about the server as a whole: its modules, its clock, and checkpoints."""

import asyncio
import logging
import time

from common.errors import CommandError
from common.keyspace.syntax import SYNTAX_ERROR
from common.resp import OK, Reply, Status
from common.version import JSON_MODULE_VERSION, SEARCH_MODULE_VERSION
from coordinator.commands.table import LOCAL, Command, family
from coordinator.front.front import Front
from coordinator.front.session import Session

_log = logging.getLogger(__name__)

MODULES = [
    {"name": name, "ver": version, "path": "", "args": []}
    for name, version in (("search", SEARCH_MODULE_VERSION), ("ReJSON", JSON_MODULE_VERSION))
]


def list_modules(session: Session, args: list[bytes]) -> Reply:
    return MODULES


def current_time(session: Session, args: list[bytes]) -> Reply:
    return [str(part) for part in divmod(time.time_ns() // 1000, 1_000_000)]


async def save(session: Session, args: list[bytes]) -> Reply:
    """Every acknowledged write is on disk already. This saves the indexes, for a faster restart."""
    await session.cluster.broadcast("save", b"", timeout_ms=0)
    session.front.saved_at = time.time()
    return OK


def is_saving(front: Front) -> bool:
    return front.saving is not None and not front.saving.done()


def background_save(session: Session, args: list[bytes]) -> Reply:
    front = session.front
    if [word.upper() for word in args[1:]] not in ([], [b"SCHEDULE"]):
        raise CommandError(SYNTAX_ERROR)
    if is_saving(front):
        raise CommandError("ERR Background save already in progress")
    front.saving = asyncio.create_task(_save_quietly(session))
    return Status("Background saving started")


async def _save_quietly(session: Session) -> None:
    try:
        await save(session, [])
        session.front.save_failed = False
    except CommandError as error:
        session.front.save_failed = True
        _log.error("BGSAVE failed: %s", error)


def last_save(session: Session, args: list[bytes]) -> Reply:
    return int(session.front.saved_at)


COMMANDS = (
    family("module", Command("list", list_modules, 2, LOCAL)),
    Command("time", current_time, 1, LOCAL),
    Command("save", save, 1, (*LOCAL, "admin", "no_multi")),
    Command("bgsave", background_save, -1, (*LOCAL, "admin")),
    Command("lastsave", last_save, 1, LOCAL),
)

"""CLIENT: naming, listing and closing this coordinator's connections."""

import re
import time
from collections.abc import Iterable
from typing import TYPE_CHECKING

from common.arguments import parse_integer
from common.errors import CommandError, shown
from common.keyspace.syntax import SYNTAX_ERROR
from common.resp import OK, Reply, Verbatim
from coordinator.commands.table import LOCAL, Command, family
from coordinator.front.session import Session

if TYPE_CHECKING:
    from coordinator.front.connection import Connection

_LABEL = re.compile(rb"[!-~]*")
_LONGEST_LABEL = 1024
_TYPES = (b"normal", b"master", b"replica", b"slave", b"pubsub")  # every client is a normal one


def checked_label(label: bytes, what: str) -> bytes:
    """CLIENT LIST separates its fields with spaces and its clients with line breaks."""
    if not _LABEL.fullmatch(label):
        raise CommandError(f"ERR {what} cannot contain spaces, newlines or special characters.")
    if len(label) > _LONGEST_LABEL:
        raise CommandError(f"ERR {what} cannot be longer than {_LONGEST_LABEL} bytes.")
    return label


def client_id(session: Session, args: list[bytes]) -> Reply:
    return session.id


def get_name(session: Session, args: list[bytes]) -> Reply:
    return session.name or None


def set_name(session: Session, args: list[bytes]) -> Reply:
    session.name = checked_label(args[2], "Client names")
    return OK


def set_info(session: Session, args: list[bytes]) -> Reply:
    if args[2].lower() not in (b"lib-name", b"lib-ver"):
        raise CommandError(f"ERR Unrecognized option '{shown(args[2])}'")
    session.library[args[2].lower().decode()] = checked_label(args[3], args[2].decode())
    return OK


def info(session: Session, args: list[bytes]) -> Reply:
    return _listing(each for each in _connections(session) if each.session is session)


def list_clients(session: Session, args: list[bytes]) -> Reply:
    chosen = _connections(session)
    if len(args) == 4 and args[2].upper() == b"TYPE":
        chosen = [each for each in chosen if _matches(each.session, b"TYPE", args[3])]
    elif len(args) > 3 and args[2].upper() == b"ID":
        ids = {parse_integer(each) for each in args[3:]}
        if None in ids:
            raise CommandError("ERR Invalid client ID")
        chosen = [each for each in chosen if each.session.id in ids]
    elif len(args) > 2:
        raise CommandError(SYNTAX_ERROR)
    return _listing(chosen)


def kill(session: Session, args: list[bytes]) -> Reply:
    by_address = len(args) == 3
    if by_address:
        filters = {b"ADDR": args[2], b"SKIPME": b"no"}
    elif len(args) % 2:
        raise CommandError(SYNTAX_ERROR)
    else:
        filters = dict(zip(map(bytes.upper, args[2::2]), args[3::2], strict=True))
    skip_me = filters.pop(b"SKIPME", b"yes").lower()
    if skip_me not in (b"yes", b"no"):
        raise CommandError(SYNTAX_ERROR)
    victims = _connections(session)
    for name, value in filters.items():
        _matches(session, name, value)  # refuses a bad filter even when no client is left to try
        victims = [each for each in victims if _matches(each.session, name, value)]
    victims = [each for each in victims if skip_me == b"no" or each.session is not session]
    for victim in victims:
        if victim.session is session:
            session.quitting = True
        else:
            victim.abort()
    if by_address and not victims:
        raise CommandError("ERR No such client")
    return OK if by_address else len(victims)


def _matches(client: Session, name: bytes, value: bytes) -> bool:
    match name:
        case b"ID":
            if (wanted := parse_integer(value) or 0) <= 0:
                raise CommandError("ERR client-id should be greater than 0")
            return client.id == wanted
        case b"ADDR":
            return client.address.encode() == value
        case b"LADDR":
            return client.local_address.encode() == value
        case b"USER":
            return client.user.name.encode() == value
        case b"TYPE":
            if value.lower() not in _TYPES:
                raise CommandError(f"ERR Unknown client type '{shown(value)}'")
            return value.lower() == b"normal"
    raise CommandError(SYNTAX_ERROR)


def _connections(session: Session) -> list["Connection"]:
    return list(session.front.connections.values())


def _listing(connections: Iterable["Connection"]) -> Verbatim:
    return Verbatim("".join(map(_describe, connections)))


def _describe(connection: "Connection") -> str:
    session = connection.session
    transaction = session.transaction
    now = time.monotonic()
    fields = {
        "id": session.id,
        "addr": session.address,
        "laddr": session.local_address,
        "name": session.name.decode(),
        "age": int(now - session.connected_at),
        "idle": int(now - session.active_at),
        "flags": "x" if transaction else "N",
        "db": 0,
        "sub": 0,
        "psub": 0,
        "multi": transaction.count if transaction else -1,
        "watch": len(session.watched),
        "qbuf": connection.backlog,
        "multi-mem": transaction.size if transaction else 0,
        "omem": connection.unsent,
        "cmd": session.last_command,
        "user": session.user.name,
        "resp": session.protocol,
        "lib-name": session.library.get("lib-name", b"").decode(),
        "lib-ver": session.library.get("lib-ver", b"").decode(),
    }
    return " ".join(f"{name}={value}" for name, value in fields.items()) + "\n"


COMMANDS = (
    family(
        "client",
        Command("id", client_id, 2, LOCAL),
        Command("getname", get_name, 2, LOCAL),
        Command("setname", set_name, 3, LOCAL),
        Command("setinfo", set_info, 4, LOCAL),
        Command("info", info, 2, LOCAL),
        Command("list", list_clients, -2, (*LOCAL, "admin")),
        Command("kill", kill, -3, (*LOCAL, "admin")),
    ),
)

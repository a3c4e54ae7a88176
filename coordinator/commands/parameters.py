"""CONFIG: this coordinator's parameters. The cluster's search settings belong to FT.CONFIG."""

from dataclasses import asdict

from common.arguments import parse_integer
from common.errors import CommandError, shown, wrong_arity
from common.keyspace.patterns import glob_matcher
from common.resp import OK, Reply
from coordinator.commands.table import LOCAL, Command, family
from coordinator.front.front import Front
from coordinator.front.session import Session
from coordinator.front.statistics import Statistics

_SLOWER_THAN = b"slowlog-log-slower-than"
_MAX_LENGTH = b"slowlog-max-len"
_RANGES = {_SLOWER_THAN: (-1, 2**63 - 1), _MAX_LENGTH: (0, 2**63 - 1)}


def _parameters(front: Front) -> dict[bytes, object]:
    limits = {
        name.replace("_", "-").encode(): value for name, value in asdict(front.limits).items()
    }
    return limits | {
        _SLOWER_THAN: front.slowlog.slower_than,
        _MAX_LENGTH: front.slowlog.entries.maxlen,
        # What Shoal does, under the names that tools ask Redis about.
        b"appendfsync": "always",
        b"appendonly": "yes",
        b"databases": 1,
        b"maxclients": front.limits.max_clients,
        b"maxmemory-policy": "noeviction",
        b"notify-keyspace-events": "",
        b"proto-max-bulk-len": front.limits.max_argument_size,
        b"save": "",
        b"timeout": 0,
    }


def get(session: Session, args: list[bytes]) -> Reply:
    parameters = _parameters(session.front)
    found = {}
    for pattern in args[2:]:
        if pattern.lower() in parameters:
            found[pattern] = parameters[pattern.lower()]
        else:
            matches = glob_matcher(pattern.lower())
            found |= {name: value for name, value in parameters.items() if matches(name)}
    return {name: str(value) for name, value in found.items()}


def set_(session: Session, args: list[bytes]) -> Reply:
    if len(args) % 2:
        raise wrong_arity("config|set")
    pairs = zip(args[2::2], args[3::2], strict=True)
    changes = {name.lower(): _new_value(session.front, name, text) for name, text in pairs}
    slowlog = session.front.slowlog
    slowlog.slower_than = changes.get(_SLOWER_THAN, slowlog.slower_than)
    if _MAX_LENGTH in changes:
        slowlog.resize(changes[_MAX_LENGTH])
    return OK


def _new_value(front: Front, name: bytes, text: bytes) -> int:
    if name.lower() not in _parameters(front):
        raise CommandError(
            f"ERR Unknown option or number of arguments for CONFIG SET - '{shown(name)}'"
        )
    failed = f"ERR CONFIG SET failed (possibly related to argument '{shown(name)}') - "
    if name.lower() not in _RANGES:
        raise CommandError(failed + "can't set immutable config")
    if (value := parse_integer(text)) is None:
        raise CommandError(failed + "argument couldn't be parsed into an integer")
    least, most = _RANGES[name.lower()]
    if value < least:
        raise CommandError(failed + f"argument must be between {least} and {most} inclusive")
    return value


def reset_statistics(session: Session, args: list[bytes]) -> Reply:
    session.front.statistics = Statistics()
    return OK


COMMANDS = (
    family(
        "config",
        Command("get", get, -3, LOCAL),
        Command("set", set_, -4, (*LOCAL, "admin")),
        Command("resetstat", reset_statistics, 2, (*LOCAL, "admin")),
    ),
)

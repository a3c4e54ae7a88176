"""Commands that set up, test and end a connection."""

from common.arguments import Arguments, parse_integer
from common.errors import CommandError, shown, wrong_arity
from common.keyspace.syntax import SYNTAX_ERROR, check_database
from common.resp import OK, Reply, Status
from common.version import REDIS_VERSION
from coordinator.commands.clients import checked_label
from coordinator.commands.server import MODULES
from coordinator.commands.table import LOCAL, Command
from coordinator.front.access import STRANGER, User
from coordinator.front.session import Session

_PONG = Status("PONG")


def ping(session: Session, args: list[bytes]) -> Reply:
    if len(args) > 2:
        raise wrong_arity("ping")
    return args[1] if len(args) == 2 else _PONG


def echo(session: Session, args: list[bytes]) -> Reply:
    return args[1]


def select(session: Session, args: list[bytes]) -> Reply:
    check_database(args[1])
    return OK


def auth(session: Session, args: list[bytes]) -> Reply:
    if len(args) > 3:
        raise CommandError(SYNTAX_ERROR)
    if len(args) == 2 and session.front.passwords.default is None:
        raise CommandError(
            "ERR AUTH <password> called without any password configured for the default user. "
            "Are you sure your configuration is correct?"
        )
    session.user = _log_in(session, args[1] if len(args) == 3 else b"default", args[-1])
    return OK


def hello(session: Session, args: list[bytes]) -> Reply:
    """Nothing changes unless all of it is accepted."""
    protocol = parse_integer(args[1]) if len(args) > 1 else session.protocol
    if protocol is None:
        raise CommandError("ERR Protocol version is not an integer or out of range")
    if protocol not in (2, 3):
        raise CommandError("NOPROTO unsupported protocol version")
    login, name = None, session.name
    options = Arguments(args[2:])
    while options:
        if len(options) >= 3 and options.accept(b"AUTH"):
            login = options.take("AUTH"), options.take("AUTH")
        elif len(options) >= 2 and options.accept(b"SETNAME"):
            name = checked_label(options.take("SETNAME"), "Client names")
        else:
            raise CommandError(f"ERR Syntax error in HELLO option '{shown(options.take('HELLO'))}'")
    user = _log_in(session, *login) if login else session.user
    if user is STRANGER:
        raise CommandError(
            "NOAUTH HELLO must be called with the client already authenticated, otherwise the "
            "HELLO <proto> AUTH <user> <pass> option can be used to authenticate the client and "
            "select the RESP protocol version at the same time"
        )
    session.user, session.name, session.protocol = user, name, protocol
    return {
        "server": "redis",
        "version": REDIS_VERSION,
        "proto": protocol,
        "id": session.id,
        "mode": "standalone",
        "role": "master",
        "modules": MODULES,
    }


def _log_in(session: Session, name: bytes, password: bytes) -> User:
    try:
        return session.front.passwords.log_in(name, password)
    except CommandError:
        session.front.statistics.failed_logins += 1
        raise


def reset(session: Session, args: list[bytes]) -> Reply:
    session.user = session.front.passwords.first_user
    session.protocol = 2
    session.name = b""
    session.transaction = None
    session.watched.clear()
    return Status("RESET")


def quit_(session: Session, args: list[bytes]) -> Reply:
    session.quitting = True
    return OK


COMMANDS = (
    Command("ping", ping, -1, LOCAL),
    Command("echo", echo, 2, LOCAL),
    Command("select", select, 2, LOCAL),
    Command("auth", auth, -2, (*LOCAL, "no_auth")),
    Command("hello", hello, -1, (*LOCAL, "no_auth")),
    Command("reset", reset, 1, (*LOCAL, "no_auth", "no_queue")),
    Command("quit", quit_, -1, (*LOCAL, "no_auth", "no_queue")),
)

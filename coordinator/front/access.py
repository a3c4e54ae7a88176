"""The two users: `default` may do everything, and `reader` may change nothing."""

import hashlib
import hmac
from collections.abc import Mapping
from dataclasses import dataclass, field

from common.errors import CommandError
from common.keyspace.command import KeyCommand
from common.keyspace.table import KEY_COMMANDS


@dataclass(frozen=True)
class User:
    name: str
    forbidden: frozenset[str]  # the flags of commands that this user may not run
    # The single-key commands that it may run, in the two spellings that clients send.
    key_commands: Mapping[bytes, KeyCommand] = field(repr=False)


def _user(name: str, *forbidden: str) -> User:
    allowed = {
        spelling: command
        for upper, command in KEY_COMMANDS.items()
        if set(forbidden).isdisjoint(command.flags)
        for spelling in (upper, upper.lower())
    }
    return User(name, frozenset(forbidden), allowed)


DEFAULT = _user("default")
READER = _user("reader", "write", "admin")
STRANGER = User("", frozenset(), {})  # has not logged in, so may run only `no_auth` commands


@dataclass(frozen=True)
class Passwords:
    default: bytes | None = field(default=None, repr=False)  # None lets everyone in
    reader: bytes | None = field(default=None, repr=False)  # None disables that user

    @property
    def first_user(self) -> User:
        """Who a new connection is."""
        return DEFAULT if self.default is None else STRANGER

    def log_in(self, name: bytes, password: bytes) -> User:
        if name == b"default" and (self.default is None or _same(self.default, password)):
            return DEFAULT
        if name == b"reader" and self.reader is not None and _same(self.reader, password):
            return READER
        raise CommandError("WRONGPASS invalid username-password pair or user is disabled.")


def _same(expected: bytes, offered: bytes) -> bool:
    """Comparing digests hides the password's length too."""
    return hmac.compare_digest(hashlib.sha256(expected).digest(), hashlib.sha256(offered).digest())

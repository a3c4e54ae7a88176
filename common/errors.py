"""Errors whose messages are written for a client or for the operator."""

import os

# RediSearch's commands differ in this one letter, and clients match on the text.
UNKNOWN_INDEX = "Unknown index name"
UNKNOWN_INDEX_CAPITALISED = "Unknown Index name"


class CommandError(Exception):
    """A command failed. The message is the reply's whole text, with its prefix if it has one."""


class InvalidValueError(ValueError):
    """A stored value does not suit its field, so it cannot be indexed. The message says why."""


def shown(text: bytes, limit: int = 128) -> str:
    """A user's bytes as they may appear in an error or a log line: short, and on one line."""
    return text[:limit].decode(errors="replace").replace("\r", " ").replace("\n", " ")


def wrong_arity(name: str) -> CommandError:
    """Redis spells a command in lower case here, and RediSearch in upper case."""
    spelt = name.upper() if name.upper().startswith("FT.") else name.lower()
    return CommandError(f"ERR wrong number of arguments for '{spelt}' command")


class StartError(Exception):
    """A process cannot start or go on. The message is one line for its operator."""


def cannot_listen(address: str, error: OSError) -> StartError:
    reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error
    return StartError(f"cannot listen on {address}: {reason}")

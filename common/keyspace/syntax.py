"""Arguments of the key commands, with Redis's errors for bad ones."""

from common.arguments import parse_integer, parse_number
from common.errors import CommandError, shown, wrong_arity

SYNTAX_ERROR = "ERR syntax error"
NOT_AN_INTEGER = "ERR value is not an integer or out of range"
NOT_A_FLOAT = "ERR value is not a valid float"

LARGEST_INTEGER = 2**63 - 1


def integer(text: bytes, complaint: str = NOT_AN_INTEGER) -> int:
    value = parse_integer(text)
    if value is None:
        raise CommandError(complaint)
    return value


def number(text: bytes, complaint: str = NOT_A_FLOAT) -> float:
    value = parse_number(text)
    if value is None:
        raise CommandError(complaint)
    return value


def check_database(text: bytes) -> None:
    if integer(text) != 0:
        raise CommandError("ERR DB index is out of range")


def pop_count(args: list[bytes]) -> int | None:
    """The optional count after the key of SPOP or ZPOPMIN."""
    if len(args) > 3:
        raise CommandError(SYNTAX_ERROR)
    if len(args) == 2:
        return None
    count = parse_integer(args[2])
    if count is None or count < 0:
        raise CommandError("ERR value is out of range, must be positive")
    return count


def wrong_count(args: list[bytes]) -> CommandError:
    return wrong_arity(shown(args[0]))

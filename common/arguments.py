"""A cursor over a command's arguments, for commands with keywords and counted lists."""

import re
from collections.abc import Sequence

from common.errors import CommandError

_INTEGER = re.compile(rb"0|-?[1-9][0-9]{0,18}")
_NUMBER = re.compile(rb"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?)", re.IGNORECASE)

NO_ARGUMENT = "Expected an argument, but none provided"
WRONG_TYPE = "Could not convert argument to expected type"
OUT_OF_BOUNDS = "Value is outside acceptable bounds"


def parse_integer(text: bytes) -> int | None:
    """A signed 64-bit integer in its one canonical spelling, or None."""
    if _INTEGER.fullmatch(text) and -(2**63) <= (value := int(text)) < 2**63:
        return value
    return None


def parse_number(text: bytes) -> float | None:
    """A decimal number or an infinity, or None. NaN is not a number here."""
    return float(text) if _NUMBER.fullmatch(text) else None


class BadArgumentError(CommandError):
    """An option's value is absent or unusable. `reason` lets a command word its own error."""

    def __init__(self, option: str, reason: str) -> None:
        super().__init__(f"Bad arguments for {option}: {reason}")
        self.reason = reason


class Arguments:
    """Each `take` method names the option being read, for the error message."""

    def __init__(self, values: Sequence[bytes], position: int = 0) -> None:
        self.values = values
        self.position = position

    def __len__(self) -> int:
        return len(self.values) - self.position

    def peek(self) -> bytes:
        """The next argument in upper case, or b"" at the end."""
        return self.values[self.position].upper() if self else b""

    def accept(self, keyword: bytes) -> bool:
        """Step over the next argument if it is this upper-case keyword."""
        if self.peek() != keyword:
            return False
        self.position += 1
        return True

    def accept_descending(self) -> bool:
        """Step over ASC or DESC if one is next, and say whether it was DESC."""
        return not self.accept(b"ASC") and self.accept(b"DESC")

    def take(self, option: str) -> bytes:
        if not self:
            raise BadArgumentError(option, NO_ARGUMENT)
        self.position += 1
        return self.values[self.position - 1]

    def take_integer(self, option: str, least: int = 0, most: int = 2**63 - 1) -> int:
        value = parse_integer(self.take(option))
        if value is None:
            raise BadArgumentError(option, WRONG_TYPE)
        if not least <= value <= most:
            raise BadArgumentError(option, OUT_OF_BOUNDS)
        return value

    def take_number(self, option: str) -> float:
        value = parse_number(self.take(option))
        if value is None:
            raise BadArgumentError(option, WRONG_TYPE)
        return value

    def take_list(self, option: str) -> list[bytes]:
        """A count, then that many arguments."""
        count = self.take_integer(option)
        if count > len(self):
            raise BadArgumentError(option, NO_ARGUMENT)
        self.position += count
        return list(self.values[self.position - count : self.position])

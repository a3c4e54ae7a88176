"""The arguments that SCAN, HSCAN, SSCAN and ZSCAN share."""

from dataclasses import dataclass, replace

from common.errors import CommandError
from common.keyspace.syntax import SYNTAX_ERROR, integer


@dataclass(frozen=True)
class ScanOptions:
    pattern: bytes = b"*"
    count: int = 10
    type_name: bytes | None = None
    values: bool = True


def scan_cursor(text: bytes) -> int:
    if not (text.isdigit() and len(text) <= 20 and int(text) < 2**64):
        raise CommandError("ERR invalid cursor")
    return int(text)


def scan_options(command: bytes, words: list[bytes]) -> ScanOptions:
    options = ScanOptions()
    remaining = iter(words)
    for word in map(bytes.upper, remaining):
        if word == b"NOVALUES":
            if command.upper() != b"HSCAN":
                raise CommandError("ERR NOVALUES option can only be used in HSCAN")
            options = replace(options, values=False)
        elif (value := next(remaining, None)) is None:
            raise CommandError(SYNTAX_ERROR)
        elif word == b"MATCH":
            options = replace(options, pattern=value)
        elif word == b"COUNT" and integer(value) > 0:
            options = replace(options, count=int(value))
        elif word == b"TYPE" and command.upper() == b"SCAN":
            options = replace(options, type_name=value)
        else:
            raise CommandError(SYNTAX_ERROR)
    return options

"""A user's own requests, one on each line of a file. A line may be blank or a # comment."""

import codecs
from collections.abc import Iterator
from typing import IO

from coordinator.front.inline import split_inline
from shoal.bench.generator import Request
from shoal.bench.workload import singly
from shoal.client import command, pack


class WorkloadError(Exception):
    """A file of requests cannot be used. The message says why."""


def read_queries(file: IO[bytes], index: str) -> list[Request]:
    searches = (command("FT.SEARCH", index, line, "DIALECT", 2) for _, line in _lines(file))
    return singly(searches, "FT.SEARCH")


def read_commands(file: IO[bytes]) -> list[Request]:
    """Whole commands, quoted as for redis-cli. Each is reported under its name."""
    requests = []
    for number, line in _lines(file):
        if not (words := split_inline(line)):
            raise WorkloadError(f"Line {number} of {file.name} has unbalanced quotes.")
        requests.append(Request(pack([tuple(words)]), words[0].decode(errors="replace").upper()))
    return requests


def _lines(file: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    data = file.read().removeprefix(codecs.BOM_UTF8)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    lines = [
        (number, line)
        for number, line in enumerate(map(bytes.strip, data.splitlines()), 1)
        if line and not line.startswith(b"#")
    ]
    if not lines:
        raise WorkloadError(f"{file.name} holds no requests.")
    return iter(lines)

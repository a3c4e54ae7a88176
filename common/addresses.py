"""Shards' addresses as an operator writes them: commas between shards, + between workers."""

import re

from common.slots import MAX_SHARDS

_ADDRESS = re.compile(r"(?:[\w.-]+|\[[0-9a-fA-F:.]+\]):([0-9]{1,5})", re.ASCII)


def parse_shards(text: str) -> list[tuple[str, ...]]:
    """Raises ValueError, with a message for the operator."""
    shards = [tuple(map(str.strip, workers.split("+"))) for workers in text.split(",")]
    for workers in shards:
        for address in workers:
            found = _ADDRESS.fullmatch(address)
            if not found or not 0 < int(found[1]) < 65536:
                raise ValueError(f"{address[:128]!r} is not HOST:PORT")
    if len(shards) > MAX_SHARDS:
        raise ValueError(f"a cluster has at most {MAX_SHARDS} shards")
    return shards

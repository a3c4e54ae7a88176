"""A segment's file: a directory of its arrays, the arrays, and a checksum of all of that.

    8 bytes   the directory's size, little-endian
    ...       the directory: JSON, the name, type and shape of each array
    ...       the arrays in that order, each aligned to 64 bytes
    16 bytes  XXH3-128

The store is the truth, so a file is not synced when it is written: one that a crash tore fails its
checksum, and its documents are indexed again.
"""

import math
import mmap
import uuid
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import msgspec
import numpy as np
import xxhash

from common.schema import Schema
from common.syncing import sync_path
from shard.index.segment import Segment

FORMAT = 1
SUFFIX = ".segment"
_ALIGNMENT = 64
_CHECKSUM_SIZE = 16
_Directory = list[tuple[str, str, tuple[int, ...]]]


class DamagedSegmentError(Exception):
    pass


def save(segment: Segment, folder: Path) -> Segment:
    """Write a segment, and return its twin that is mapped from the file."""
    entries = [(name, array.dtype.str, array.shape) for name, array in segment.arrays.items()]
    directory = msgspec.json.encode(entries)
    parts = [memoryview(len(directory).to_bytes(8, "little") + directory)]
    parts += [array.reshape(-1).view(np.uint8).data for array in segment.arrays.values()]
    checksum = xxhash.xxh3_128()
    path = folder / f"{uuid.uuid4().hex}{SUFFIX}"
    try:
        with path.open("xb") as file:
            for part in parts:
                for piece in (part, memoryview(bytes(-len(part) % _ALIGNMENT))):
                    checksum.update(piece)
                    file.write(piece)
            file.write(checksum.digest())
        return _read(segment.schema, _map(path), path)
    except OSError:
        path.unlink(missing_ok=True)
        raise


def load(schema: Schema, path: Path) -> Segment:
    try:
        mapped = _map(path)
    except ValueError as error:
        raise DamagedSegmentError("it is empty") from error
    if xxhash.xxh3_128_digest(memoryview(mapped)[:-_CHECKSUM_SIZE]) != mapped[-_CHECKSUM_SIZE:]:
        raise DamagedSegmentError("its checksum is wrong")
    segment = _read(schema, mapped, path)
    segment.release_pages()
    return segment


def sync(paths: Iterable[Path]) -> None:
    """A segment whose documents were all deleted meanwhile has no file any more."""
    for path in paths:
        with suppress(FileNotFoundError):
            sync_path(path)


def _map(path: Path) -> mmap.mmap:
    with path.open("rb") as file:
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


def _read(schema: Schema, mapped: mmap.mmap, path: Path) -> Segment:
    at = 8 + int.from_bytes(mapped[:8], "little")
    arrays = {}
    for name, element, shape in msgspec.json.decode(mapped[8:at], type=_Directory):
        at += -at % _ALIGNMENT
        arrays[name] = np.frombuffer(mapped, element, math.prod(shape), at).reshape(shape)
        at += arrays[name].nbytes
    return Segment(schema, arrays, path, mapped)

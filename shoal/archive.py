"""A backup's file: gzip around a line that names the format, then frames, then an empty frame.

A frame is an 8-byte length and that many bytes. The first holds the catalog, and each of the others
a page of records. Nothing in it depends on the number of shards.
"""

import gzip
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from shoal.private_files import replacing

FORMAT = 1
_TITLE = b"Shoal backup, format "
_LONGEST_FRAME = 1 << 31


class ArchiveError(Exception):
    """The file cannot be written or read. The message says why."""


def write_frames(path: Path, frames: Iterable[bytes]) -> None:
    try:
        with (
            replacing(path) as file,
            gzip.GzipFile("", "wb", compresslevel=1, fileobj=file) as output,
        ):
            output.write(b"%b%d\n" % (_TITLE, FORMAT))
            for frame in frames:
                output.write(len(frame).to_bytes(8) + frame)
            output.write(bytes(8))
    except OSError as error:
        raise ArchiveError(f"Cannot write {path}: {error.strerror}") from None


def read_frames(path: Path) -> Iterator[bytes]:
    """Damage may show only at the end, so read a file through before acting on any of it."""
    try:
        with path.open("rb") as file, gzip.GzipFile(fileobj=file) as source:
            _check_title(path, source.readline(64) if file.peek(2)[:2] == b"\x1f\x8b" else b"")
            while size := int.from_bytes(_exactly(source, 8)):
                yield _exactly(source, size)
            if source.read(1):  # which also has gzip compare its checksum
                raise EOFError("there is more after its end")
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise ArchiveError(f"{path} is damaged or cut short: {error}") from None
    except OSError as error:
        raise ArchiveError(f"Cannot read {path}: {error.strerror}") from None


def _check_title(path: Path, line: bytes) -> None:
    version = line.removeprefix(_TITLE).strip()
    if not line.startswith(_TITLE) or not version.isdigit():
        raise ArchiveError(f"{path} is not a Shoal backup")
    if int(version) > FORMAT:
        raise ArchiveError(
            f"{path} has format {int(version)}, and this version of Shoal reads up to {FORMAT}"
        )


def _exactly(source: gzip.GzipFile, size: int) -> bytes:
    if size > _LONGEST_FRAME or len(data := source.read(size)) < size:
        raise EOFError("a frame is incomplete")
    return data

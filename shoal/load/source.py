"""The bytes to load, decompressed, from a file or a pipe.

They are read more than once: a survey settles the format and the schema before anything is
written. A file is surveyed whole. A pipe cannot be read again, so only its start is.
"""

import bz2
import gzip
import io
import lzma
import os
import stat
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO, Any, cast

from shoal.load.records import LoadError

PIPE_SURVEY_BYTES = 16 << 20
_CHUNK = 1 << 16
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"PAR1": "a Parquet file",
    b"%PDF-": "a PDF",
    b"SQLite format 3": "an SQLite database",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


class Source:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        status = os.fstat(file.fileno())
        self.size = status.st_size if stat.S_ISREG(status.st_mode) else None
        self.surveyed_whole = True
        self._start: list[bytes] = []
        if self.size is None:
            self._rest = self._chunks()
            held = 0
            for chunk in self._rest:
                self._start.append(chunk)
                if (held := held + len(chunk)) >= PIPE_SURVEY_BYTES:
                    self.surveyed_whole = False
                    break

    @property
    def position(self) -> int:
        """How far into a file the latest reading has come."""
        return 0 if self.size is None else self._file.tell()

    def survey(self) -> IO[bytes]:
        return _stream(self._start if self.size is None else self._chunks())

    def read(self) -> IO[bytes]:
        """Everything. No survey may follow."""
        return _stream(chain(self._start, self._rest) if self.size is None else self._chunks())

    def _chunks(self) -> Iterator[bytes]:
        try:
            stream = self._decompressed()
            while chunk := stream.read(_CHUNK):
                yield chunk
        except _DAMAGE as error:
            raise LoadError(f"The file is damaged or cut short: {error}") from None

    def _decompressed(self) -> IO[bytes]:
        if self.size is not None:
            self._file.seek(0)
        magic = self._file.read(16)
        for signature, kind in _NOT_TEXT.items():
            if magic.startswith(signature):
                raise LoadError(f"The file is {kind}. Save it as CSV or JSON, plain or gzipped.")
        if magic.startswith(b"PK\x03\x04"):
            return self._zipped()
        stream = _stream(chain([magic], iter(lambda: self._file.read(_CHUNK), b"")))
        if magic.startswith(b"\x1f\x8b"):
            return cast("IO[bytes]", gzip.open(stream))
        if magic.startswith(b"BZh") and magic[4:10] == b"1AY&SY":
            return bz2.open(stream)
        return lzma.open(stream) if magic.startswith(b"\xfd7zXZ\0") else stream

    def _zipped(self) -> IO[bytes]:
        if self.size is None:
            raise LoadError("A zip archive cannot be read from a pipe. Give its path instead.")
        archive = zipfile.ZipFile(self._file)
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX/" not in n]
        if "[Content_Types].xml" in names or "mimetype" in names:
            raise LoadError("The file is a spreadsheet's workbook. Save the sheet as CSV.")
        if len(names) != 1:
            raise LoadError(f"The zip archive holds {len(names)} files. Unpack it, and load each.")
        try:
            return archive.open(names[0])
        except RuntimeError as error:  # a password, or a method of compression that Python lacks
            raise LoadError(f"The zip archive cannot be read: {error}") from None


class _Chunks(io.RawIOBase):
    def __init__(self, chunks: Iterable[bytes]) -> None:
        self._chunks = iter(chunks)
        self._held = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        held = self._held or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(held))
        buffer[:size], self._held = held[:size], held[size:]
        return size


def _stream(chunks: Iterable[bytes]) -> IO[bytes]:
    return io.BufferedReader(_Chunks(chunks), _CHUNK)

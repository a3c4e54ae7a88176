"""Reads and writes the store.

Python's sqlite3 gives up the GIL at every step, and getting it back beside a busy thread is slow.
So rows go in many to a statement, and lists of numbers come out as one text. It also binds a
bytearray several times as fast as bytes, for which it first searches for an adapter.
"""

import sqlite3
import threading
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from zlib_ng.zlib_ng import crc32

from common.record_pages import Page
from common.records import Kind, Record, Row
from shard.store.commit import Commit, Stored
from shard.store.database import open_reader, open_writer
from shard.store.errors import DamagedStoreError, disk_error, is_damage
from shard.store.folding import LogFolder

_RECORD = "key, serial, born, checksum, kind, value, stamp, expires_at, field_expiry"
_INSERT = "INSERT INTO records (serial, key, slot, kind, value, stamp, born, checksum) VALUES "
_OWNED = "(:owned IS NULL OR substr(:owned, slot + 1, 1) = x'01')"
_STAMP, _VALUE = (itemgetter(Row._fields.index(name)) for name in ("stamp", "value"))
_CHUNKS = (256, 64, 16, 4, 1)  # few sizes, so that every statement stays in the cache

_Parameters = Sequence[Any] | Mapping[str, Any]


@dataclass(frozen=True)
class State:
    identity: bytes
    catalog: bytes
    last_serial: int
    last_stamp: int
    keys: int
    mark: bytes


def _chunks(items: Sequence[Any]) -> Iterator[Sequence[Any]]:
    at = 0
    for size in _CHUNKS:
        while len(items) - at >= size:
            yield items[at : at + size]
            at += size


@cache
def _marks(count: int, mark: str = "?") -> str:
    return ",".join([mark] * count)


def _blobs(strings: Sequence[bytes]) -> list[bytearray]:
    return list(map(bytearray, strings))


def _prefix_range(prefix: bytes) -> tuple[str, tuple[bytes, ...]]:
    """A condition on `key` for those that start with the prefix, and its parameters."""
    stem = prefix.rstrip(b"\xff")
    if not stem:
        return "key >= ?", (prefix,)
    return "key >= ? AND key < ?", (prefix, stem[:-1] + bytes([stem[-1] + 1]))


class Store:
    """`fetch`, `has_any`, `due` and `commit` share a connection, so they take turns. The rest only
    see what is committed, and may be called from any thread.

    `owned` has a byte a slot, which is 1 for those that count. None means all of them.
    """

    def __init__(self, path: Path, on_damage: Callable[[DamagedStoreError], None]) -> None:
        self.path = path
        self._on_damage = on_damage
        self._writer = open_writer(path)
        self._folder = LogFolder(path)
        self._readers: dict[int, sqlite3.Connection] = {}
        self._is_damaged = False
        self.state = State(*self._select(self._writer, "SELECT * FROM cluster, state")[0])

    def close(self) -> None:
        """Closing would fold the log into the file, so a damaged store is never closed."""
        if not self._is_damaged:
            self._folder.close()
            for connection in (*self._readers.values(), self._writer):
                connection.close()
            self._folder.release_file()

    def fetch(self, keys: Sequence[bytes]) -> dict[bytes, Stored]:
        found: dict[bytes, Stored] = {}
        for chunk in _chunks(keys):
            query = f"SELECT {_RECORD} FROM records WHERE key IN ({_marks(len(chunk))})"
            found.update(map(self._stored, self._select(self._writer, query, _blobs(chunk))))
        return found

    def has_any(self, keys: Sequence[bytes]) -> bool:
        for chunk in _chunks(keys):
            wanted = f"(VALUES {_marks(len(chunk), '(?)')})"
            query = f"SELECT 1 FROM {wanted} CROSS JOIN records ON key = column1 LIMIT 1"
            if self._select(self._writer, query, _blobs(chunk)):
                return True
        return False

    def due(self, limit: int) -> list[tuple[bytes, int]]:
        """The keys that expire first, wholly or in part, and when."""
        query = "SELECT key, due FROM records WHERE due IS NOT NULL ORDER BY due LIMIT ?"
        return self._select(self._writer, query, (limit,))

    def commit(self, commit: Commit) -> None:
        """On return, it is synced to disk."""
        state = self.state
        state = replace(
            state,
            identity=commit.identity or state.identity,
            catalog=commit.catalog or state.catalog,
            mark=commit.mark or state.mark,
            last_serial=commit.added[-1].serial if commit.added else state.last_serial,
            last_stamp=max([state.last_stamp, *map(_STAMP, commit.added)]),
            keys=(0 if commit.clear else state.keys) + commit.key_change,
        )
        try:
            self._writer.execute("BEGIN IMMEDIATE")
            self._write(commit, state)
            self._writer.execute("COMMIT")
        except sqlite3.Error as error:
            if self._writer.in_transaction:
                self._writer.execute("ROLLBACK")
            raise (self._damaged(error) if is_damage(error) else disk_error(error)) from error
        self.state = state
        self._folder.note_commit(sum(map(len, map(_VALUE, commit.added))))

    def fold_log(self) -> None:
        """Move the log into the file and empty it, which also frees the room that it took."""
        try:
            self._writer.execute("PRAGMA busy_timeout = 0")
            self._writer.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        except sqlite3.OperationalError:
            return  # There is no room to do it in. The log is as durable as the file.

    def serials(self, kind: int, prefixes: Sequence[bytes]) -> NDArray[np.int64]:
        parts = [np.empty(0, np.int64)]
        for prefix in prefixes:
            condition, bounds = _prefix_range(prefix)
            query = f"SELECT group_concat(serial) FROM records WHERE {condition} AND kind = ?"
            if text := self._read(query, (*bounds, kind))[0][0]:
                parts.append(np.fromstring(text, np.int64, sep=","))
        return parts[-1] if len(parts) <= 2 else np.unique(np.concatenate(parts))

    def rows(self, serials: Sequence[int]) -> list[Row]:
        rows = []
        for chunk in _chunks(serials):
            query = (
                "SELECT serial, key, slot, kind, value, stamp, checksum FROM records "
                f"WHERE serial IN ({_marks(len(chunk))})"
            )
            for *columns, checksum in self._read(query, chunk):
                rows.append(Row._make(columns))
                self._verify(rows[-1].key, rows[-1].value, checksum)
        return rows

    def slots_after(self, serial: int, limit: int) -> NDArray[np.int64]:
        """A serial and a slot for each of the next rows."""
        rows = "SELECT serial, slot FROM records WHERE serial > ? ORDER BY serial LIMIT ?"
        query = f"SELECT group_concat(serial || ',' || slot) FROM ({rows})"
        text = self._read(query, (serial, limit))[0][0]
        return np.fromstring(text or "", np.int64, sep=",").reshape(-1, 2)

    def records(self, serials: Sequence[int]) -> Page:
        """Those that are gone are left out."""
        page = []
        for chunk in _chunks(serials):
            query = f"SELECT {_RECORD} FROM records WHERE serial IN ({_marks(len(chunk))})"
            found = map(self._stored, self._read(query, chunk))
            page += [(key, stored.record) for key, stored in found]
        return page

    def scan(
        self, after: int, count: int, now: int, owned: bytes | None
    ) -> list[tuple[int, bytes, int]]:
        """The birth, key and kind of the next keys, oldest first."""
        query = (
            f"SELECT born, key, kind FROM records WHERE born > :after AND kind != {Kind.PART:d} "
            f"AND (expires_at IS NULL OR expires_at > :now) AND {_OWNED} ORDER BY born LIMIT :count"
        )
        return self._read(query, {"after": after, "now": now, "owned": owned, "count": count})

    def count(self, owned: bytes) -> int:
        query = f"SELECT count(*) FROM records WHERE kind != {Kind.PART:d} AND {_OWNED}"
        return int(self._read(query, {"owned": owned})[0][0])

    def expiring(self) -> int:
        query = "SELECT count(*) FROM records WHERE due IS NOT NULL AND expires_at IS NOT NULL"
        return int(self._read(query)[0][0])

    def dump(self, page_bytes: int, owned: bytes | None) -> Generator[Page, None, None]:
        """Every record as of the first page, whatever is written while the pages are read."""
        with closing(open_reader(self.path)) as connection:
            page, size = [], 0
            query = f"SELECT {_RECORD} FROM records WHERE {_OWNED}"
            for row in connection.execute(query, {"owned": owned}):
                key, stored = self._stored(row)
                page.append((key, stored.record))
                size += len(key) + len(stored.record.value)
                if size >= page_bytes:
                    yield page
                    page, size = [], 0
            yield page

    def _write(self, commit: Commit, state: State) -> None:
        execute = self._writer.execute
        if commit.clear:
            execute("DELETE FROM records")
        for chunk in _chunks(commit.removed):
            execute(f"DELETE FROM records WHERE serial IN ({_marks(len(chunk))})", chunk)
        for rows, births in zip(_chunks(commit.added), _chunks(commit.births), strict=True):
            serials, keys, slots, kinds, values, stamps = zip(*rows, strict=True)
            checksums = map(crc32, values, map(crc32, keys))
            columns = serials, _blobs(keys), slots, kinds, _blobs(values), stamps, births, checksums
            parameters = [*chain.from_iterable(zip(*columns, strict=True))]
            execute(_INSERT + _marks(len(rows), "(?,?,?,?,?,?,?,?)"), parameters)
        if commit.deadlines:
            self._writer.executemany(
                "UPDATE records SET expires_at = ?, field_expiry = ?, due = ? WHERE serial = ?",
                [(*deadlines, serial) for serial, deadlines in commit.deadlines.items()],
            )
        if commit.catalog or commit.identity:
            execute("UPDATE cluster SET identity = ?, catalog = ?", (state.identity, state.catalog))
        figures = state.last_serial, state.last_stamp, state.keys, state.mark
        execute("UPDATE state SET last_serial = ?, last_stamp = ?, keys = ?, mark = ?", figures)

    def _stored(self, row: tuple[Any, ...]) -> tuple[bytes, Stored]:
        record = Record._make(row[4:])
        self._verify(row[0], record.value, row[3])
        return row[0], Stored(record, row[1], row[2])

    def _verify(self, key: bytes, value: bytes, checksum: int) -> None:
        """SQLite notices damage to its own structures, but not to what they hold."""
        if (
            type(key) is not bytes
            or type(value) is not bytes
            or crc32(value, crc32(key)) != checksum
        ):
            raise self._damaged("a record fails its checksum")

    def _read(self, query: str, parameters: _Parameters = ()) -> list[Any]:
        thread = threading.get_ident()
        if thread not in self._readers:
            self._readers[thread] = open_reader(self.path)
        return self._select(self._readers[thread], query, parameters)

    def _select(
        self, connection: sqlite3.Connection, query: str, parameters: _Parameters = ()
    ) -> list[Any]:
        try:
            return connection.execute(query, parameters).fetchall()
        except sqlite3.Error as error:
            if is_damage(error):
                raise self._damaged(error) from error
            raise

    def _damaged(self, reason: object) -> DamagedStoreError:
        error = DamagedStoreError(self.path, reason)
        self._is_damaged = True
        self._on_damage(error)
        return error

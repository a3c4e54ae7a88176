"""The store's file: its tables, and how it is made, checked and opened.

A row is one version of a key. A rewrite deletes the row and appends one with the next serial, so
writes only ever touch the end of the table. `born` is the key's first serial: it orders SCAN.
`mark` is how far the store has followed a journal, and is empty if it has never had one.
"""

import sqlite3
import uuid
from contextlib import closing
from pathlib import Path

from common.errors import StartError
from common.syncing import sync_path
from shard.store.errors import DamagedStoreError

FORMAT = 1
_APPLICATION = int.from_bytes(b"Shoa")
# A larger store is not read whole at each start. Its rows are checked as they are used.
_CHECKED_BYTES = 16 << 20
_LOG_BYTES = 32 << 20

_TABLES = f"""
PRAGMA page_size = 16384;
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT};
CREATE TABLE cluster (identity BLOB NOT NULL, catalog BLOB NOT NULL);
CREATE TABLE state (
    last_serial INTEGER NOT NULL, last_stamp INTEGER NOT NULL, keys INTEGER NOT NULL,
    mark BLOB NOT NULL
);
CREATE TABLE records (
    serial INTEGER PRIMARY KEY, key BLOB NOT NULL, slot INTEGER NOT NULL, kind INTEGER NOT NULL,
    stamp INTEGER NOT NULL, born INTEGER NOT NULL, checksum INTEGER NOT NULL,
    expires_at INTEGER, field_expiry BLOB, due INTEGER, value BLOB NOT NULL
);
CREATE INDEX records_by_key ON records (key, kind);
CREATE INDEX records_by_birth ON records (born);
CREATE INDEX records_by_due ON records (due) WHERE due IS NOT NULL;
"""


def open_writer(path: Path) -> sqlite3.Connection:
    """Make the store if there is none. One that is unsound or too new is refused, untouched."""
    if not path.exists():
        _create(path)
    _check(path)
    return connect_writer(path)


def connect_writer(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
    (page_size,) = connection.execute("PRAGMA page_size").fetchone()
    connection.executescript(
        f"""
        PRAGMA journal_mode = WAL;
        PRAGMA synchronous = FULL;
        PRAGMA fullfsync = ON;
        PRAGMA cache_size = -6000;
        PRAGMA temp_store = MEMORY;
        PRAGMA wal_autocheckpoint = {_LOG_BYTES // page_size};
        PRAGMA journal_size_limit = 50000000;
        """
    )
    return connection


def open_reader(path: Path) -> sqlite3.Connection:
    address = f"{path.absolute().as_uri()}?mode=ro"
    connection = sqlite3.connect(address, isolation_level=None, check_same_thread=False, uri=True)
    connection.execute("PRAGMA cache_size = -500")
    return connection


def _create(path: Path) -> None:
    """Under another name first, so that a store that exists is never half made."""
    draft = path.with_suffix(".draft")
    draft.unlink(missing_ok=True)
    with closing(sqlite3.connect(draft, isolation_level=None)) as connection:
        connection.executescript(f"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; {_TABLES}")
        connection.execute("INSERT INTO cluster VALUES (?, x'')", (uuid.uuid4().bytes,))
        connection.execute("INSERT INTO state VALUES (0, 0, 0, x'')")
    sync_path(draft)
    draft.rename(path)
    sync_path(path.parent)


def _check(path: Path) -> None:
    try:
        with closing(open_reader(path)) as connection:
            application, version = (
                connection.execute(f"PRAGMA {name}").fetchone()[0]
                for name in ("application_id", "user_version")
            )
            if application != _APPLICATION:
                raise DamagedStoreError(path, "it is not a Shoal store")
            if version > FORMAT:
                raise StartError(
                    f"the store {path} has format {version}, and this version of Shoal reads up to "
                    f"{FORMAT}. It was left as it is. Upgrade Shoal"
                )
            table = "" if path.stat().st_size <= _CHECKED_BYTES else "(cluster)"
            (verdict,) = connection.execute(f"PRAGMA quick_check{table}").fetchone()
    except sqlite3.OperationalError as error:
        raise StartError(f"cannot open the store {path}: {error}") from error
    except sqlite3.Error as error:
        raise DamagedStoreError(path, error) from error
    if verdict != "ok":
        raise DamagedStoreError(path, verdict)

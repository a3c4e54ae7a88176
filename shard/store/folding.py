"""Folds the store's log into its file in the background, ahead of SQLite's own checkpoints.

Those run inside a commit, so a writer would wait while 32 MB were copied and synced. They still
run, and let the log start over, but find little left to do.
"""

import contextlib
import os
import sqlite3
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from shard.store.database import connect_writer, open_reader

_WORTH_FOLDING = 1 << 20


class LogFolder:
    def __init__(self, path: Path) -> None:
        self._connection = connect_writer(path)
        self._pin = open_reader(path)
        # It stays open, since closing any descriptor of a file drops the process's locks on it.
        self._descriptor = os.open(path, os.O_RDONLY)
        self._thread = ThreadPoolExecutor(1, "fold")
        self._folding: Future[None] | None = None
        self._unfolded = 0

    def note_commit(self, size: int) -> None:
        """Folds start only here, so SQLite's turn at the end of a commit is not always taken."""
        self._unfolded += size
        if self._unfolded >= _WORTH_FOLDING and (self._folding is None or self._folding.done()):
            self._unfolded, self._folding = 0, self._thread.submit(self._fold)

    def close(self) -> None:
        self._thread.shutdown()
        self._pin.close()
        self._connection.close()

    def release_file(self) -> None:
        """Once no connection to the store is open."""
        os.close(self._descriptor)

    def _fold(self) -> None:
        """The log is as durable as the file, so a failure is left for a commit to meet."""
        with contextlib.suppress(sqlite3.Error, OSError):
            # Most versions of SQLite can lose commits if one starts the log over just as a
            # checkpoint begins. An open read rules out either the one or the other.
            with self._pin:
                self._pin.execute("BEGIN")
                self._pin.execute("SELECT 1 FROM state").fetchall()
                self._connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
            os.fsync(self._descriptor)  # SQLite leaves that for later if the log grew meanwhile.

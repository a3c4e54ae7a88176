import sqlite3
from types import SimpleNamespace

from shard.store.database import open_writer
from shard.store.folding import LogFolder


def test_a_commit_cannot_start_the_log_over_under_a_fold_that_copies(tmp_path):
    """That is the race in which SQLite loses commits. Here each commit lands in its window."""
    path = tmp_path / "store.sqlite"
    writer, folder = open_writer(path), LogFolder(path)
    connection, outcomes = folder._connection, []

    def salt():
        return path.with_name("store.sqlite-wal").read_bytes()[16:24]

    def checkpoint(statement):
        before = salt()
        writer.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
        writer.execute("UPDATE state SET keys = keys + 1")
        _, frames, copied = connection.execute(statement).fetchone()
        outcomes.append((salt() != before, copied == frames))
        return SimpleNamespace(fetchall=list)

    folder._connection = SimpleNamespace(execute=checkpoint, close=connection.close)
    for is_folded_already in (False, True):
        writer.execute("UPDATE state SET keys = keys + 1")
        if is_folded_already:
            writer.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()
        folder._fold()
    folder.close()
    writer.close()
    folder.release_file()
    assert outcomes == [(False, False), (True, False)]
    assert sqlite3.connect(path).execute("SELECT keys FROM state").fetchall() == [(4,)]

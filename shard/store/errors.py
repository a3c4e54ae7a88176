"""How the store fails."""

import sqlite3

from common.errors import CommandError, StartError

_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


class DamagedStoreError(StartError):
    """The shard must stop, since any answer could be wrong."""

    def __init__(self, path: object, reason: object) -> None:
        first_line = " ".join(str(reason).split())[:200]
        super().__init__(
            f"the store {path} is damaged ({first_line}) and was left as it is. Restore a backup"
        )


class CommitError(CommandError):
    """A commit failed. Unless `undone`, it may yet turn out to have been made."""

    def __init__(self, reason: str, undone: bool) -> None:
        self.undone = undone
        outcome = "was not applied" if undone else "may or may not have taken effect"
        super().__init__(f"{reason}. The write {outcome}")


def disk_error(error: sqlite3.Error) -> CommitError:
    reason = f"MISCONF The shard cannot write to its disk ({error})"
    return CommitError(reason, undone=error.sqlite_errorcode != sqlite3.SQLITE_IOERR_FSYNC)


def is_damage(error: sqlite3.Error) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 255 in _DAMAGE

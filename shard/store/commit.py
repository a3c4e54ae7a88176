"""The changes that one group of commands makes, and what the store holds of each key."""

from dataclasses import dataclass, field
from typing import NamedTuple

from common.records import Record, Row


class Stored(NamedTuple):
    record: Record
    serial: int
    born: int


class Deadlines(NamedTuple):
    expires_at: int | None
    field_expiry: bytes | None
    due: int | None  # the earliest of them all


NO_DEADLINES = Deadlines(None, None, None)


@dataclass
class Commit:
    """Applied in the order of its attributes, all or nothing."""

    clear: bool = False  # delete every record
    removed: list[int] = field(default_factory=list)
    added: list[Row] = field(default_factory=list)
    births: list[int] = field(default_factory=list)  # beside `added`
    deadlines: dict[int, Deadlines] = field(default_factory=dict)  # by serial, new or old
    key_change: int = 0
    catalog: bytes | None = None
    mark: bytes | None = None
    identity: bytes | None = None

    def __bool__(self) -> bool:
        changes_keys = self.clear or self.removed or self.added or self.deadlines
        return bool(changes_keys or self.catalog or self.mark)

"""What key commands read and write: the store, overlaid with the group's changes so far."""

from collections.abc import Iterable
from itertools import repeat

from common.catalog import Catalog
from common.clock import now_ms
from common.errors import CommandError
from common.keyspace.deadlines import next_deadline, without_expired
from common.parts import orphans
from common.records import Kind, Record, Row
from common.slots import slot_of
from shard.store.commit import NO_DEADLINES, Commit, Deadlines, Stored
from shard.store.store import Store

_HASH = int(Kind.HASH)
_PART = int(Kind.PART)
_SUGGESTIONS = int(Kind.SUGGESTIONS)
_new = tuple.__new__  # A NamedTuple's own constructor is a Python function, and this path is hot.


class Transaction:
    def __init__(self, store: Store, catalog: Catalog) -> None:
        self.now = now_ms()
        self.catalog = catalog
        self.protocol = 2
        self.stamp = 0  # of the command that is running
        self.growth_refusal: str | None = None  # the error for any command that stores a value
        self.refusal: str | None = None  # the error for any change at all
        self._store = store
        self._stored: dict[bytes, Stored] = {}
        self._records: dict[bytes, Record | None] = {}
        self._changed: dict[bytes, bool] = {}  # whether the value did, not just its deadlines
        # New hashes in bulk, as rows that lack a serial. They join the others if any is read.
        self._inserted: list[tuple[list[bytes], list[int], list[bytes], list[int]]] = []
        self._inserted_keys: set[bytes] = set()

    def prefetch(self, keys: Iterable[bytes]) -> None:
        """Read these keys in bulk. What has expired in them becomes one of the changes."""
        unread = [key for key in dict.fromkeys(keys) if key not in self._records]
        if not self._inserted_keys.isdisjoint(unread):
            self._absorb_inserted()
            unread = [key for key in unread if key not in self._records]
        self._records.update(dict.fromkeys(unread))
        found = self._store.fetch(unread)
        self._stored.update(found)
        for key, (record, _, _) in found.items():
            self._records[key] = record
            has_deadline = record.expires_at is not None or record.field_expiry is not None
            if has_deadline and (left := without_expired(record, self.now)) is not record:
                self._set(key, left)

    def get(self, key: bytes) -> Record | None:
        if key not in self._records:
            self.prefetch((key,))
        return self._records[key]

    def put(self, key: bytes, record: Record) -> None:
        """The record takes the running command's stamp."""
        kind, value, _, expires_at, field_expiry = record
        self.restore(key, _new(Record, (int(kind), value, self.stamp, expires_at, field_expiry)))

    def restore(self, key: bytes, record: Record) -> None:
        """The record keeps its stamp, and so its place in the total order."""
        if self.growth_refusal or self.refusal:
            raise CommandError(self.refusal or self.growth_refusal)
        self._set(key, record)

    def insert_hashes(
        self, keys: list[bytes], slots: list[int], values: list[bytes], stamps: list[int]
    ) -> bool:
        """Store them all, or none unless every key is new, with no Python step for each."""
        distinct = set(keys)
        is_unseen = distinct.isdisjoint(self._records) and distinct.isdisjoint(self._inserted_keys)
        if self.growth_refusal or self.refusal or len(distinct) < len(keys) or not is_unseen:
            return False
        if self._store.has_any(keys):
            return False
        self._inserted.append((keys, slots, values, stamps))
        self._inserted_keys |= distinct
        return True

    def set_expiry(self, key: bytes, expires_at: int | None, field_expiry: bytes | None) -> None:
        """Change a key's deadlines alone, which no index needs to hear of."""
        if self.refusal:
            raise CommandError(self.refusal)
        if record := self.get(key):
            self._records[key] = record._replace(expires_at=expires_at, field_expiry=field_expiry)
            self._changed.setdefault(key, False)

    def delete(self, key: bytes) -> bool:
        if self.get(key) is None:
            return False
        if self.refusal:
            raise CommandError(self.refusal)
        self._set(key, None)
        return True

    def mirror(self, key: bytes, record: Record | None) -> None:
        """Take over what another store holds, which nothing may refuse."""
        old = self.get(key)
        if old and record and old[:3] == record[:3]:
            self.set_expiry(key, record.expires_at, record.field_expiry)
        elif old or record:
            self._set(key, record)

    def changed_records(self) -> dict[bytes, Record | None]:
        return {key: self._records[key] for key in self._changed} | self._inserted_records()

    def changes(self) -> Commit:
        commit = Commit()
        serial = self._store.state.last_serial
        added, births, records, stored = commit.added, commit.births, self._records, self._stored
        for key, value_changed in self._changed.items():
            record, old = records[key], stored.get(key)
            if old and value_changed:
                commit.removed.append(old.serial)
                commit.key_change -= old.record.kind != _PART
            if record is None:
                continue
            kind, value, stamp, expires_at, field_expiry = record
            if value_changed:
                serial += 1
                added.append(_new(Row, (serial, key, slot_of(key), kind, value, stamp)))
                births.append(old.born if old else serial)
                commit.key_change += kind != _PART
            if expires_at is not None or field_expiry is not None:
                deadlines = Deadlines(expires_at, field_expiry, next_deadline(record))
                commit.deadlines[old.serial if old and not value_changed else serial] = deadlines
            elif old and not value_changed:
                commit.deadlines[old.serial] = NO_DEADLINES
        for keys, slots, values, stamps in self._inserted:
            serials = range(serial + 1, (serial := serial + len(keys)) + 1)
            added += map(
                _new, repeat(Row), zip(serials, keys, slots, repeat(_HASH), values, stamps)
            )
            births += serials
            commit.key_change += len(keys)
        return commit

    def _inserted_records(self) -> dict[bytes, Record]:
        return {
            key: Record(_HASH, value, stamp)
            for keys, _, values, stamps in self._inserted
            for key, value, stamp in zip(keys, values, stamps, strict=True)
        }

    def _absorb_inserted(self) -> None:
        records = self._inserted_records()
        self._records.update(records)
        self._changed.update(dict.fromkeys(records, True))
        self._inserted, self._inserted_keys = [], set()

    def _set(self, key: bytes, record: Record | None) -> None:
        old = self.get(key)
        self._records[key] = record
        self._changed[key] = True
        if old is not None and old.kind == _SUGGESTIONS:
            for part in orphans(key, old, record):
                self._set(part, None)

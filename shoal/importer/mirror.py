"""Makes keys on the target equal to the source's.

Copying a key reads its present state, so doing it twice, or late, does no harm. That is all that
following needs: a notification only says which key to copy again.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice

from common.errors import shown
from shoal.client import Client, Command, ReplyError, batches, scan, server_info
from shoal.importer.reading import has_field_expiry, is_document, read_keys

BATCH_KEYS = 500


class CannotImportError(Exception):
    """The two servers are not fit for it. The message says what to change."""


@dataclass
class Ledger:
    """What this run has done. It outlives the connections."""

    pattern: bytes
    copied: set[bytes] = field(default_factory=set)  # only these are ever deleted on the target
    failed: set[bytes] = field(default_factory=set)
    skipped: Counter[bytes] = field(default_factory=Counter)  # in the last scan, by type
    removed: int = 0


class Mirror:
    def __init__(
        self, source: Client, target: Client, ledger: Ledger, tell: Callable[[str], None]
    ) -> None:
        _check_distinct(source, target)
        self.source = source
        self.target = target
        self.ledger = ledger
        self._tell = tell
        self._field_expiry = has_field_expiry(source)

    def adopt_target(self) -> None:
        """Count the target's own documents as copies, so that those the source lacks will go."""
        for keys in scan(self.target, self.ledger.pattern):
            kinds = self.target.call_checked([(b"TYPE", key) for key in keys])
            self.ledger.copied.update(
                key for key, kind in zip(keys, kinds, strict=True) if is_document(kind)
            )

    def rescan(self) -> Iterator[None]:
        """Copy every key, pausing after each batch. Then remove the copies whose key has gone."""
        unseen = set(self.ledger.copied)
        self.ledger.skipped.clear()
        for keys in scan(self.source, self.ledger.pattern):
            unseen.difference_update(keys)
            self.ledger.skipped += self.copy(keys)
            yield
        self.copy(list(unseen))

    def copy(self, keys: Sequence[bytes]) -> Counter[bytes]:
        """Returns the types of the keys that are not documents."""
        ledger = self.ledger
        others: Counter[bytes] = Counter()
        for batch in batches(keys, BATCH_KEYS):
            reading = read_keys(self.source, batch, self._field_expiry)
            others.update(kind for kind in reading.others.values() if kind != b"none")
            gone = ledger.copied.intersection(reading.others)
            # Noted first: if the connection breaks, the target may have taken them all the same.
            ledger.copied.update(reading.documents)
            failures = reading.failures | self._replace(
                reading.documents | {key: [] for key in gone}
            )
            gone.difference_update(failures)
            ledger.copied -= gone
            ledger.removed += len(gone)
            for key in failures.keys() - ledger.failed:
                self._tell(f"The key {shown(key)} is not copied: {failures[key]}")
            ledger.failed.difference_update(batch)
            ledger.failed.update(failures)
        return others

    def _replace(self, documents: Mapping[bytes, list[Command]]) -> dict[bytes, str]:
        """One transaction, so that no search sees a document between its DEL and its rewrite."""
        if not documents:
            return {}
        steps = {key: [(b"DEL", key), *commands] for key, commands in documents.items()}
        commands = [command for each in steps.values() for command in each]
        _, *queued, outcome = self.target.call_all([(b"MULTI",), *commands, (b"EXEC",)])
        aborted = isinstance(outcome, ReplyError)
        replies = iter(queued if aborted else outcome)
        failures = {
            key: str(reply)
            for key, each in steps.items()
            for reply in islice(replies, len(each))
            if isinstance(reply, ReplyError)
        }
        if aborted and not failures:
            raise outcome
        if aborted:
            failures |= self._replace({k: v for k, v in documents.items() if k not in failures})
        return failures


def _check_distinct(source: Client, target: Client) -> None:
    ids = [server_info(client, "server").get("run_id") for client in (source, target)]
    same_address = source.socket.getpeername() == target.socket.getpeername()
    if (same_address or (ids[0] and ids[0] == ids[1])) and source.database == target.database:
        raise CannotImportError("--from and --url are the same server. --url names the target.")

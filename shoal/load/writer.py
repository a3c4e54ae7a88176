"""Sends a plan's records to the server, a pipeline at a time."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from shoal.client import Client, ReplyError, pack, scan
from shoal.load.documents import Keys, Write, hash_writes, json_writes
from shoal.load.plan import Plan
from shoal.load.reader import Records
from shoal.load.records import LoadError, Note, Problem, Record

_BATCH_ROWS = 1000


@dataclass(frozen=True)
class Progress:
    """What became of one batch."""

    stored: int
    problems: list[Problem]


def write(client: Client, plan: Plan, key: str | None, note: Note) -> Iterator[Progress]:
    prefix = plan.prefix.encode()
    existing = scan(client, re.sub(rb"[][*?\\]", rb"\\\g<0>", prefix) + b"*")
    keys = Keys(prefix, key)
    clear = key is not None and any(existing)
    if key is None:
        suffixes = (name[len(prefix) :] for names in existing for name in names)
        keys.number = max(map(int, filter(bytes.isdigit, suffixes)), default=0)
        if keys.number:
            note(
                f"Adding to the documents that are there, from {plan.prefix}{keys.number + 1}. "
                "With --key, a row replaces its earlier version instead."
            )
    sent: list[Write | Problem] = []
    for batch in _batches(plan.records()):
        # The server works on one batch while the next is made ready here.
        records = [record for record in batch if isinstance(record, Record)]
        prepared: list[Write | Problem] = [row for row in batch if isinstance(row, Problem)]
        if plan.columns is None:
            prepared += json_writes(records, keys)
        else:
            prepared += hash_writes(records, keys, plan.columns, clear)
        payload = pack(c for item in prepared if isinstance(item, Write) for c in item.commands)
        yield _confirm(client, sent)
        client.send(payload)
        sent = prepared
    yield _confirm(client, sent)


def _batches(records: Records) -> Iterator[list[Record | Problem]]:
    """A fault that ends the reading, as a pipe's can, comes last and costs no row before it."""
    batch: list[Record | Problem] = []
    line = 0
    try:
        for record in records:
            batch.append(record)
            line = record.line
            if len(batch) == _BATCH_ROWS:
                yield batch
                batch = []
    except LoadError as error:
        batch.append(Problem(line + 1, f"nothing from here on was read. {error}"))
    yield batch


def _confirm(client: Client, sent: Sequence[Write | Problem]) -> Progress:
    writes = [item for item in sent if isinstance(item, Write)]
    replies = iter(client.receive(sum(len(write.commands) for write in writes)))
    refused = []
    for line, commands in writes:
        if errors := [r for r in islice(replies, len(commands)) if isinstance(r, ReplyError)]:
            refused.append(Problem(line, f"the server refused it: {errors[0]}"))
    problems = refused + [item for item in sent if isinstance(item, Problem)]
    return Progress(len(writes) - len(refused), sorted(problems))

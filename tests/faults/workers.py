"""Clients that keep working through crashes, and know what each answer may be.

Each owns its keys, so it can model them alone. A write that was acknowledged, or refused outright,
leaves one possible state. A write whose outcome is unknown adds another.
"""

import contextlib
import random
import threading
from collections import defaultdict

from tests.support.waiting import wait_until
from tests.support.wire import ErrorReply, Wire

SCHEMA = (
    "ON",
    "HASH",
    "PREFIX",
    1,
    "doc:",
    "SCHEMA",
    "owner",
    "TAG",
    "body",
    "TEXT",
    "n",
    "NUMERIC",
)
COLOURS = ("red", "green", "blue", "amber")


class UnavailableError(Exception):
    """A process is down, and the server said so rather than answer wrongly."""


def answered(reply):
    if isinstance(reply, ErrorReply):
        assert "shard" in reply.lower() and "internal" not in reply, reply
        raise UnavailableError(reply)
    return reply


def may_have_happened(reply):
    """None stands for a reply that never came."""
    return not isinstance(reply, ErrorReply) or "may or may not" in reply


class Worker(threading.Thread):
    def __init__(self, port, seed):
        super().__init__(daemon=True)
        self.port = port
        self.chance = random.Random(seed)
        self.rounds = 0
        self.acknowledged = 0
        self.unknown = 0
        self.failure = None
        self.finishing = threading.Event()

    def run(self):
        try:
            while not self.finishing.is_set():
                wait_until(self._work, timeout=600)
        except BaseException as error:
            self.failure = error

    def _work(self):
        """Whether it got anywhere before the next fault."""
        before = self.rounds
        with contextlib.suppress(UnavailableError, ConnectionError), Wire(self.port) as wire:
            while not self.finishing.is_set():
                self.write(wire)
                self.check(wire)
                self.rounds += 1
        return self.rounds > before or self.finishing.is_set()

    def attempt(self, wire, commands):
        """A reply for each command, or None where the connection broke first."""
        replies = []
        with contextlib.suppress(ConnectionError):
            for words in commands:
                wire.send(*words)
            for _ in commands:
                replies.append(wire.read())
        replies += [None] * (len(commands) - len(replies))
        for reply in replies:
            if reply is None or isinstance(reply, ErrorReply):
                self.unknown += may_have_happened(reply)
                with contextlib.suppress(UnavailableError):
                    answered(reply)
            else:
                self.acknowledged += 1
        return replies


class DocumentWriter(Worker):
    """Rewrites and deletes documents. Version n has a colour that follows from n."""

    def __init__(self, port, seed, keys=400):
        super().__init__(port, seed)
        self.owner = f"writer{seed}"
        self.keys = [f"doc:{self.owner}:{number}".encode() for number in range(keys)]
        self.possible = defaultdict(lambda: {None})  # each key's versions; None is absent
        self.version = 0

    def write(self, wire):
        changes, commands = [], []
        for key in self.chance.choices(self.keys, k=self.chance.choice([1, 10, 200])):
            self.version += 1
            if self.chance.random() < 0.25:
                changes.append((key, None))
                commands.append(("DEL", key))
            else:
                body = f"{COLOURS[self.version % 4]} version{self.version}"
                changes.append((key, self.version))
                commands.append(("HSET", key, "owner", self.owner, "body", body, "n", self.version))
        for (key, version), reply in zip(changes, self.attempt(wire, commands), strict=True):
            if isinstance(reply, int):
                self.possible[key] = {version}
            elif may_have_happened(reply):
                self.possible[key].add(version)

    def check(self, wire, index="main"):
        stored = wire.pipeline(("HGET", key, "n") for key in self.keys)
        for key, version in zip(self.keys, map(answered, stored), strict=True):
            assert (version and int(version)) in self.possible[key], key
        self._check_search(wire, index, "", lambda version: True)
        colour = self.chance.randrange(4)
        self._check_search(wire, index, COLOURS[colour], lambda version: version % 4 == colour)
        least = self.version - self.chance.randrange(500)
        self._check_search(wire, index, f"@n:[{least} inf]", lambda version: version >= least)

    def _check_search(self, wire, index, condition, matches):
        query = f"@owner:{{{self.owner}}} {condition}"
        options = ("RETURN", 1, "n", "LIMIT", 0, 2 * len(self.keys))
        total, *page = answered(wire("FT.SEARCH", index, query, *options))
        hits = {key: int(fields[1]) for key, fields in zip(page[::2], page[1::2], strict=True)}
        assert total == len(hits) == len(page) // 2, query
        for key in self.keys:
            allowed = {each if each and matches(each) else None for each in self.possible[key]}
            assert hits.get(key) in allowed, (query, key)


class Counter(Worker):
    """Counts with HINCRBY, where a write that is applied twice would show."""

    def __init__(self, port, seed):
        super().__init__(port, seed)
        self.bounds = {f"counter:{seed}:{number}": (0, 0) for number in range(12)}

    def write(self, wire):
        keys = self.chance.choices(list(self.bounds), k=30)
        replies = self.attempt(wire, [("HINCRBY", key, "n", 1) for key in keys])
        for key, reply in zip(keys, replies, strict=True):
            least, most = self.bounds[key]
            if isinstance(reply, int):
                assert least < reply <= most + 1, key
                self.bounds[key] = (reply, reply)
            elif may_have_happened(reply):
                self.bounds[key] = (least, most + 1)

    def check(self, wire):
        for key, (least, most) in self.bounds.items():
            assert least <= int(answered(wire("HGET", key, "n")) or 0) <= most, key


class Administrator(Worker):
    """Keeps checkpoints, backfills and schema changes going, so that kills land in them."""

    def __init__(self, port, seed):
        super().__init__(port, seed)
        self.possible = {None}  # how many fields the index `extra` has

    def write(self, wire):
        answered(wire("SAVE"))
        fields = self._fields(wire)
        command, outcome = {
            None: (("FT.CREATE", "extra", *SCHEMA), 3),
            3: (("FT.ALTER", "extra", "SCHEMA", "ADD", "late", "TAG"), 4),
            4: (("FT.DROPINDEX", "extra"), None),
        }[fields]
        (reply,) = self.attempt(wire, [command])
        self.possible = {outcome} if reply == "OK" else {fields, outcome}

    def check(self, wire):
        assert self._fields(wire) in self.possible
        self.finishing.wait(self.chance.random() / 4)

    def _fields(self, wire):
        if "extra" not in answered(wire("FT._LIST")):
            return None
        info = answered(wire("FT.INFO", "extra"))
        return len(info[info.index("attributes") + 1])


@contextlib.contextmanager
def working(port, kinds=(DocumentWriter, Counter), seed=1):
    """Workers that run throughout the block, get on once more after it, and saw nothing wrong."""
    with Wire(port) as wire:
        assert wait_until(lambda: wire("FT.CREATE", "main", *SCHEMA) == "OK")
    workers = [kind(port, 10 * seed + number) for number, kind in enumerate(kinds)]
    for worker in workers:
        worker.start()
    try:
        wait_for_progress(workers)
        yield workers
        wait_for_progress(workers)
    finally:
        for worker in workers:
            worker.finishing.set()
    for worker in workers:
        worker.join()
    assert [worker.failure for worker in workers] == [None] * len(workers)


def wait_for_progress(workers, rounds=1):
    targets = [worker.rounds + rounds for worker in workers]

    def have_advanced():
        for worker in workers:
            if worker.failure:
                raise AssertionError("a worker got a wrong answer") from worker.failure
        return all(worker.rounds >= target for worker, target in zip(workers, targets, strict=True))

    wait_until(have_advanced, timeout=300)

"""Keeps a mirror current through the source's keyspace notifications.

Redis does not keep notifications for a subscriber that is away, so each connection starts with a
full scan. It subscribes first, which leaves no gap between the scan and what follows it.
"""

import select
import time
from collections.abc import Callable
from typing import NoReturn

from shoal.client import Client, ReplyError, command, pack, server_info
from shoal.importer.mirror import CannotImportError, Mirror

_SETTING = "notify-keyspace-events"
_NEEDED = "KA"  # an event for each key, of every class
_CHECK_SECONDS = 1.0
_SILENT_COMMANDS = ("flushall", "flushdb", "swapdb")  # they change keys and notify no one
_READS_AT_ONCE = 64


def check_notifications(source: Client) -> bool:
    """False if the source will not say, as many hosted ones will not."""
    (reply,) = source.call_all([command("CONFIG", "GET", _SETTING)])
    if isinstance(reply, ReplyError) or not reply:
        return False
    flags = reply[1].decode()
    if lacking := "".join(flag for flag in _NEEDED if flag not in flags):
        raise CannotImportError(
            f"--follow needs keyspace notifications. On the source, run CONFIG SET {_SETTING} "
            f"{flags}{lacking}, and put that in its configuration so that it survives a restart."
        )
    return True


def follow(
    mirror: Mirror, events: Client, caught_up: Callable[[], None], tell: Callable[[str], None]
) -> NoReturn:
    """Runs until a connection fails. `events` is a second connection to the source."""
    if not check_notifications(mirror.source):
        tell(f"The source does not show its settings. --follow needs {_SETTING} {_NEEDED} there.")
    subscription = _Subscription(events, mirror.ledger.pattern)
    while True:
        flushes = _flushes(mirror.source)
        for _ in mirror.rescan():
            mirror.copy(subscription.changed_keys(0))
        caught_up()
        while _flushes(mirror.source) == flushes:
            deadline = time.monotonic() + _CHECK_SECONDS
            while (left := deadline - time.monotonic()) > 0:
                mirror.copy(subscription.changed_keys(left))
            check_notifications(mirror.source)
            mirror.target.call("PING")
            mirror.copy(list(mirror.ledger.failed))
        tell("The source was flushed. Scanning it again.")


def _flushes(source: Client) -> list[str | None]:
    statistics = server_info(source, "commandstats")
    return [statistics.get(f"cmdstat_{name}") for name in _SILENT_COMMANDS]


class _Subscription:
    def __init__(self, client: Client, pattern: bytes) -> None:
        self._client = client
        self._channel = b"__keyspace@%d__:" % client.database
        client.send(pack([(b"PSUBSCRIBE", self._channel + pattern)]))
        confirmation, *self._early = client.receive(1)
        if isinstance(confirmation, ReplyError):
            raise confirmation

    def changed_keys(self, seconds: float) -> list[bytes]:
        """Those named since the last call, each once, waiting so long for the first."""
        messages, self._early = self._early, []
        for _ in range(_READS_AT_ONCE):
            if not select.select([self._client.socket], [], [], 0 if messages else seconds)[0]:
                break
            messages += self._client.read()
        return list(dict.fromkeys(message[2].removeprefix(self._channel) for message in messages))

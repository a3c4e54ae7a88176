"""`dump-open` and `dump-read` page through the store as of one moment."""

import asyncio
from contextlib import suppress

from common.errors import CommandError
from common.record_pages import encode_page
from shard.service.call import Call
from shard.shard import Shard

_PAGE_BYTES = 1 << 20
# While a dump is open the store's log cannot be emptied, so one that was abandoned must not stay.
_IDLE_SECONDS = 60
_MOST_OPEN = 16


class _Dump:
    def __init__(self, shard: Shard, name: bytes, owned: bytes | None) -> None:
        self._shard = shard
        self._name = name
        self._pages = shard.keyspace.store.dump(_PAGE_BYTES, owned)
        self._ahead = shard.in_thread(self._next_page)
        self._expiry = asyncio.get_running_loop().call_later(_IDLE_SECONDS, self.close)
        _open_dumps[name] = self

    async def started(self) -> None:
        await asyncio.shield(self._ahead)

    async def read(self) -> bytes:
        self._expiry.cancel()
        self._expiry = asyncio.get_running_loop().call_later(_IDLE_SECONDS, self.close)
        del _open_dumps[self._name]  # so that a second reader, or one after a failure, finds none
        if page := await self._ahead:
            self._ahead = self._shard.in_thread(self._next_page)
            _open_dumps[self._name] = self
        return page

    def _next_page(self) -> bytes:
        page = next(self._pages, None)
        return encode_page(page) if page else b""

    def close(self) -> None:
        _open_dumps.pop(self._name, None)
        with suppress(ValueError):  # A thread is still reading, and drops the pages afterwards.
            self._pages.close()


_open_dumps: dict[bytes, _Dump] = {}


async def open_dump(shard: Shard, payload: bytes, call: Call) -> bytes:
    """The payload names it. It holds the writes that were sent before it, and no later ones."""
    if len(_open_dumps) >= _MOST_OPEN:
        raise CommandError(f"ERR {_MOST_OPEN} backups are running already")
    await shard.keyspace.settle()
    dump = _Dump(shard, payload, call.holding.owned)
    await dump.started()
    if call.holding.ended:
        dump.close()
    call.check_holding()
    return b""


async def read_dump(shard: Shard, payload: bytes, call: Call) -> bytes:
    """The next page, which is empty at the end."""
    if not (dump := _open_dumps.get(payload)):
        raise CommandError(
            "ERR no such backup: a shard has restarted, or the backup "
            f"was not read for {_IDLE_SECONDS} seconds"
        )
    return await dump.read()


HANDLERS = {"dump-open": open_dump, "dump-read": read_dump}

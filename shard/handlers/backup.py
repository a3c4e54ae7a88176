"""`dump-open` and `dump-read` page through the store as of one moment. `restore` takes a page."""

import asyncio
from contextlib import suppress
from functools import partial

from common.errors import CommandError
from common.record_pages import Page, decode_page, encode_page
from shard.keyspace.transaction import Transaction
from shard.service.call import Call
from shard.shard import Shard

_PAGE_BYTES = 1 << 20
# While a dump is open the store's log cannot be emptied, so one that was abandoned must not stay.
_IDLE_SECONDS = 60
_MOST_OPEN = 16


class _Dump:
    def __init__(self, shard: Shard, name: bytes) -> None:
        self._shard = shard
        self._name = name
        self._pages = shard.keyspace.store.dump(_PAGE_BYTES)
        self._ahead = shard.in_thread(self._next_page)
        self._expiry = asyncio.get_running_loop().call_later(_IDLE_SECONDS, self._close)
        _open_dumps[name] = self

    async def started(self) -> None:
        await asyncio.shield(self._ahead)

    async def read(self) -> bytes:
        self._expiry.cancel()
        self._expiry = asyncio.get_running_loop().call_later(_IDLE_SECONDS, self._close)
        del _open_dumps[self._name]  # so that a second reader, or one after a failure, finds none
        if page := await self._ahead:
            self._ahead = self._shard.in_thread(self._next_page)
            _open_dumps[self._name] = self
        return page

    def _next_page(self) -> bytes:
        page = next(self._pages, None)
        return encode_page(page) if page else b""

    def _close(self) -> None:
        _open_dumps.pop(self._name, None)
        with suppress(ValueError):  # A thread is still reading, and drops the pages afterwards.
            self._pages.close()


_open_dumps: dict[bytes, _Dump] = {}


async def open_dump(shard: Shard, payload: bytes, call: Call) -> bytes:
    """The payload names it. It holds the writes that were sent before it, and no later ones."""
    if len(_open_dumps) >= _MOST_OPEN:
        raise CommandError(f"ERR {_MOST_OPEN} backups are running already")
    await shard.keyspace.submit((), lambda _: None)
    await _Dump(shard, payload).started()
    return b""


async def read_dump(shard: Shard, payload: bytes, call: Call) -> bytes:
    """The next page, which is empty at the end."""
    if not (dump := _open_dumps.get(payload)):
        raise CommandError(
            f"ERR no such backup on shard {shard.number}: the shard has restarted, or the backup "
            f"was not read for {_IDLE_SECONDS} seconds"
        )
    return await dump.read()


async def restore(shard: Shard, payload: bytes, call: Call) -> bytes:
    page = decode_page(payload)
    if error := await shard.keyspace.submit([key for key, _ in page], partial(_restore, page)):
        raise error
    return b""


def _restore(page: Page, transaction: Transaction) -> CommandError | None:
    """An error that it raised would fail the other work in its commit too."""
    try:
        for key, record in page:
            transaction.restore(key, record)
    except CommandError as error:
        return error
    return None


HANDLERS = {"dump-open": open_dump, "dump-read": read_dump, "restore": restore}

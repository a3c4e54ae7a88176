"""Work done for a command, kept for the next one with the same arguments."""

from collections import OrderedDict
from typing import Generic, TypeVar

from common.catalog import Catalog

_MOST_BYTES = 16 << 20
_ENTRY_BYTES = 2048  # about what a plan takes, beyond what grows with its arguments

Value = TypeVar("Value")


class RequestCache(Generic[Value]):
    """It holds while the schemas do. The oldest entry goes first, so a hit is only a look-up."""

    def __init__(self) -> None:
        self._defined_at = -1
        self._entries: OrderedDict[tuple[bytes, ...], Value] = OrderedDict()
        self._size = 0

    def get(self, catalog: Catalog, args: list[bytes]) -> Value | None:
        return self._entries.get(tuple(args)) if catalog.defined_at == self._defined_at else None

    def put(self, catalog: Catalog, args: list[bytes], value: Value) -> None:
        if catalog.defined_at != self._defined_at:
            self._defined_at, self._size = catalog.defined_at, 0
            self._entries.clear()
        key = tuple(args)
        if key in self._entries or _size(key) > _MOST_BYTES // 256:
            return
        self._entries[key] = value
        self._size += _size(key)
        while self._size > _MOST_BYTES:
            self._size -= _size(self._entries.popitem(last=False)[0])


def _size(key: tuple[bytes, ...]) -> int:
    return _ENTRY_BYTES + sum(map(len, key))

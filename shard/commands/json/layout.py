"""JSON text laid out as JSON.GET's INDENT, NEWLINE and SPACE ask."""

from collections.abc import Iterator
from dataclasses import dataclass

from common.json.documents import Json, serialize
from shard.commands.access import check_size


@dataclass(frozen=True)
class Layout:
    indent: bytes = b""
    newline: bytes = b""
    space: bytes = b""

    @property
    def compact(self) -> bool:
        return not (self.indent or self.newline or self.space)

    def text(self, value: Json) -> bytes:
        if self.compact:
            return serialize(value)
        text = bytearray()
        for piece in self._pieces(value, self.newline):
            text += piece
            check_size(len(text))
        return bytes(text)

    def _pieces(self, value: Json, margin: bytes) -> Iterator[bytes]:
        if type(value) not in (dict, list) or not value:
            yield serialize(value)
            return
        is_object = type(value) is dict
        inner = margin + self.indent
        separator = b"{" if is_object else b"["
        for item in value:
            yield separator + inner
            if is_object:
                yield serialize(item) + b":" + self.space
            yield from self._pieces(value[item] if is_object else item, inner)
            separator = b","
        yield margin + (b"}" if is_object else b"]")

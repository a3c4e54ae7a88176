"""FT.SEARCH's reply, joined from the RESP that the shards have already encoded."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import hiredis
import orjson

from common.generated.search_pb2 import Hits
from common.resp import NULL, Encoded, Reply, Status, bulk, encode
from coordinator.search.fanout import Page
from coordinator.search.partial import PARTIAL_RESULTS

_MAP_START = (
    b"%%5\r\n+attributes\r\n*0\r\n+total_results\r\n:%d\r\n+format\r\n+%b\r\n+results\r\n*%d\r\n"
)


@dataclass(frozen=True)
class Layout:
    """What a reply holds for each hit, beside its key."""

    content: bool
    scores: bool
    explanations: bool
    payloads: bool
    sort_keys: bool
    expand: bool  # FORMAT EXPAND: JSON values as RESP3's own types

    @cached_property
    def width(self) -> int:
        return 1 + self.content + self.scores + self.payloads + self.sort_keys


def render(layout: Layout, protocol: int, warnings: Sequence[str], page: Page) -> Encoded:
    if page.partial:
        warnings = [*warnings, *PARTIAL_RESULTS.record(page.missing, not page.missing)]
    return map_reply(layout, page, warnings) if protocol == 3 else flat_reply(layout, page)


def flat_reply(layout: Layout, page: Page) -> Encoded:
    """RESP2: the total, then each hit's parts in turn."""
    parts = [b"*%d\r\n:%d\r\n" % (1 + layout.width * len(page.hits), page.total)]
    if layout.content and layout.width == 2:
        for hits, place in page.hits:
            key = hits.keys[place]
            parts.append(b"$%d\r\n%b\r\n%b" % (len(key), key, hits.fields[place]))
        return Encoded(b"".join(parts))
    for hits, place in page.hits:
        parts.append(bulk(hits.keys[place]))
        if layout.scores:
            parts.append(_score(layout, hits, place, 2))
        if layout.payloads:
            parts.append(hits.payloads[place])
        if layout.sort_keys:
            parts.append(hits.sort_keys[place])
        if layout.content:
            parts.append(hits.fields[place])
    return Encoded(b"".join(parts))


def map_reply(layout: Layout, page: Page, warnings: Sequence[str]) -> Encoded:
    """RESP3: a map, with a map for each hit."""
    parts = [_MAP_START % (page.total, b"EXPAND" if layout.expand else b"STRING", len(page.hits))]
    opening = b"%%%d\r\n+id\r\n" % (layout.width + 1)
    for hits, place in page.hits:
        parts += opening, bulk(hits.keys[place])
        if layout.scores:
            parts += b"+score\r\n", _score(layout, hits, place, 3)
        if layout.payloads:
            parts += b"+payload\r\n", _nullable(hits.payloads[place])
        if layout.sort_keys:
            parts += b"+sortkey\r\n", _nullable(hits.sort_keys[place])
        if layout.content:
            parts += b"+extra_attributes\r\n", _as_map(hits.fields[place], layout.expand)
        parts.append(b"+values\r\n*0\r\n")
    parts += b"+warning\r\n", encode([Status(warning) for warning in warnings], 3)
    return Encoded(b"".join(parts))


def _score(layout: Layout, hits: Hits, place: int, protocol: int) -> bytes:
    score = encode(hits.scores[place], protocol)
    return b"*2\r\n%b%b" % (score, hits.explanations[place]) if layout.explanations else score


def _nullable(value: bytes) -> bytes:
    return b"_\r\n" if value == NULL else value


def _as_map(fields: bytes, expand: bool) -> bytes:
    if not expand and NULL not in fields:
        end = fields.index(b"\r")
        return b"%%%d%b" % (int(fields[1:end]) // 2, fields[end:])
    reader = hiredis.Reader()
    reader.feed(fields)
    flat = reader.gets()
    values = map(_expanded, flat[1::2]) if expand else flat[1::2]
    return encode(dict(zip(flat[::2], values, strict=True)), 3)


def _expanded(value: bytes | None) -> Reply:
    try:
        expanded: Reply = orjson.loads(value or b"")
    except orjson.JSONDecodeError:  # a key, or a highlighted text
        return value
    return expanded

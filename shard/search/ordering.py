"""Picks the best of all matches, for the orders that the search kernel does not know.

Each hit gets bytes that compare as it ranks, so the coordinator merges without knowing the types.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from common.generated.search_pb2 import Hits, SearchPlan, SortKey
from common.jit.define import Float64s, Int64s
from common.schema import FieldType
from shard.index.segment import Segment
from shard.index.snapshot import Snapshot
from shard.kernels.ranking import LAST
from shard.search.fetching import Found
from shard.search.matching import Matches

_INVERT = bytes(range(255, -1, -1))
_SIGN = 1 << 63
_DOUBLE, _BITS, _WORDS = map(struct.Struct, (">d", ">Q", ">QQ"))
_MANY = 64  # Below this, writing every hit's order is quicker than selecting first.


class Hit(NamedTuple):
    order: bytes
    segment: int
    doc: int
    key: bytes
    row: int  # in its segment's matches


@dataclass(frozen=True)
class _Criterion:
    """Lower keys rank first. Text keys are codes, which only compare within the segment."""

    keys: Int64s
    texts: Sequence[bytes] | None = None
    descending: bool = False

    def encode(self, rows: Int64s | slice) -> list[bytes]:
        keys = self.keys[rows].tolist()
        if self.texts is None:
            return [(key + _SIGN).to_bytes(8) for key in keys]
        return [b"\1" if key == LAST else b"\0" + self._text(self.texts, key) for key in keys]

    def _text(self, texts: Sequence[bytes], key: int) -> bytes:
        ended = texts[abs(key)].replace(b"\0", b"\0\1") + b"\0\0"
        return ended.translate(_INVERT) if self.descending else ended


def _by_number(values: Float64s, descending: bool) -> _Criterion:
    """As the kernel's `rank_key`, with NaN last."""
    bits = (values + 0.0).view(np.int64)
    keys = bits ^ (bits >> 63 & LAST)
    return _Criterion(np.where(values != values, LAST, ~keys if descending else keys))


def _by_key(key: SortKey, segment: Segment, matches: Matches, number: int) -> _Criterion:
    distances = matches.distance(key.name, number)
    if distances is not None:
        return _by_number(distances, key.descending)
    field, docs = segment.schema.by_name[key.name], matches.docs[number]
    if field.type is FieldType.NUMERIC:
        return _by_number(segment.numbers(field)[docs], key.descending)
    strings = segment.sort_strings(field)
    codes = strings.codes[docs].astype(np.int64)
    keys = np.where(codes < 0, LAST, -codes if key.descending else codes)
    return _Criterion(keys, strings.values, key.descending)


def _criteria(
    plan: SearchPlan, segment: Segment, matches: Matches, number: int
) -> list[_Criterion]:
    criteria = [_by_key(key, segment, matches, number) for key in plan.sort]
    if not plan.sort and matches.scores is not None:
        scores = matches.scores[number]
        criteria.append(_by_number(np.where(scores != scores, 0.0, scores), descending=True))
    if not plan.sort and plan.query.HasField("nearest"):
        by_distance = SortKey(name=plan.query.nearest.distance_name)
        criteria.append(_by_key(by_distance, segment, matches, number))
    stamps = segment.stamps[matches.docs[number]]
    return [*criteria, _Criterion(~stamps if plan.sort and plan.sort[-1].descending else stamps)]


def _best_rows(criteria: list[_Criterion], count: int) -> Int64s:
    """The best rows, and any that tie with the last of them on every criterion."""
    rows = np.arange(len(criteria[0].keys))
    chosen = []
    for criterion in criteria:
        keys = criterion.keys[rows]
        if len(rows) <= count:
            break
        limit = np.partition(keys, count - 1)[count - 1]
        chosen.append(rows[keys < limit])
        rows, count = rows[keys == limit], count - len(chosen[-1])
    return np.concatenate([*chosen, rows])


def best_hits(plan: SearchPlan, snapshot: Snapshot, matches: Matches) -> list[Hit]:
    """With a KNN clause, all of them: only the coordinator knows which are among the K nearest."""
    count = matches.total if plan.query.HasField("nearest") else plan.count
    hits: list[Hit] = []
    for number, live in enumerate(snapshot.segments):
        docs = matches.docs[number]
        if not len(docs) or not count:
            continue
        criteria = _criteria(plan, live.segment, matches, number)
        rows = np.arange(len(docs))
        if len(docs) > max(count, _MANY):
            rows = _best_rows(criteria, count)
        keys = live.segment.keys(docs[rows])
        parts = [criterion.encode(rows) for criterion in criteria]
        orders = map(b"".join, zip(*parts, keys, strict=True))
        hits += map(Hit, orders, [number] * len(keys), docs[rows].tolist(), keys, rows.tolist())
    return sorted(hits)[:count]


def order_matches(
    plan: SearchPlan, snapshot: Snapshot, matches: Matches, distance_names: Sequence[bytes]
) -> Found:
    best = best_hits(plan, snapshot, matches)
    hits = Hits(total=matches.total, statistics=matches.statistics)
    hits.orders.extend([hit.order for hit in best])
    hits.keys.extend([hit.key for hit in best])
    if matches.scores is not None:
        hits.scores.extend([matches.scores[hit.segment][hit.row] for hit in best])
    distances = {}
    for name in distance_names:
        columns = [matches.distance(name, number) for number in range(len(matches.docs))]
        known = [column for column in columns if column is not None]
        if known:
            distances[name] = [known[hit.segment].item(hit.row) for hit in best]
    for hit, distance in zip(
        best, distances.get(plan.query.nearest.distance_name, ()), strict=False
    ):
        stamp = snapshot.segments[hit.segment].segment.stamps.item(hit.doc)
        hits.nearness.append(_nearness(distance, stamp, hit.key))
    return Found(hits, [(hit.segment, hit.doc) for hit in best], distances)


def _nearness(distance: float, stamp: int, key: bytes) -> bytes:
    (bits,) = _BITS.unpack(_DOUBLE.pack(distance + 0.0))
    return _WORDS.pack(bits ^ (2 * _SIGN - 1 if bits >= _SIGN else _SIGN), stamp) + key

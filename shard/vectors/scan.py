"""Exact search: one pass over some of a field's vectors, for one query or for several."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from common.jit.define import NO_ARRAY, Bytes, Int32s, Int64s, span, words_span
from common.schema import Field
from shard.kernels.sieve import sift_places
from shard.vectors.codes import codes_of, has_codes
from shard.vectors.columns import options_of
from shard.vectors.sieve import Sieve

if TYPE_CHECKING:
    from shard.index.snapshot import LiveSegment, Snapshot

Places: TypeAlias = Int64s  # of vectors in a snapshot, ascending: `segment << 32 | row`

_FEW_ELEMENTS = 1 << 16  # Measuring this many exactly is quicker than making codes for them.
_INLINE_ELEMENTS = 8 << 20  # a scan of about half a millisecond


def rows_of(live: "LiveSegment", field: Field, docs: Int32s | None = None) -> Int64s:
    """The column's rows of these documents, or of all live ones."""
    if docs is not None and live.segment.has_one_value_each(field):
        return docs.astype(np.int64)
    wanted = live if docs is None else live.only(docs)
    return wanted.flags()[live.segment.column(field).docs].nonzero()[0]


class Scanner:
    """One vector field of one snapshot, which it does not keep alive, since that keeps it."""

    def __init__(self, snapshot: "Snapshot", field: Field) -> None:
        self.segments = [live.segment for live in snapshot.segments]
        self.rows_each = max([one.most_values(field) for one in self.segments], default=1)
        self._field = field
        self._live = snapshot.segments
        self._table, self._table_span = snapshot.table, snapshot.table_span
        self._dimension = options_of(field).dimension
        self._starts = np.arange(len(self.segments) + 1) << 32

    def places(self, allowed: Sequence[Int32s | None]) -> Places:
        """Of these documents in each segment, or of all its live ones."""
        parts = [
            rows_of(live, self._field, docs) for live, docs in zip(self._live, allowed, strict=True)
        ]
        for number in range(1, len(parts)):
            parts[number] |= number << 32
        return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, np.int64), *parts])

    def sieve(self, most: int, k: int | None) -> Sieve:
        return Sieve(most, k, self.rows_each)

    def scan(self, places: Places, sieves: Sequence[Sieve]) -> None:
        """Put the places through each sieve, and rank all that it then holds."""
        self.sift(places, sieves, self._codes(self._worth_coding(places)))
        for sieve in sieves:
            sieve.rank(self._table_span)

    def scan_if_quick(self, places: Places, sieve: Sieve) -> bool:
        """False, with the sieve as it was, if the event loop cannot spare the time."""
        if len(places):
            if len(places) * self._dimension > _INLINE_ELEMENTS:
                return False
            coded = self._worth_coding(places)
            if not all(has_codes(self.segments[number], self._field) for number in coded):
                return False
            self.sift(places, [sieve], self._codes(coded))
        sieve.rank(self._table_span)
        return True

    def sift(self, places: Places, sieves: Sequence[Sieve], codes: Mapping[int, Bytes]) -> None:
        """`codes` are by segment. In any other, every place is a candidate."""
        spans = [span(codes[n]) if n in codes else NO_ARRAY for n in range(len(self.segments))]
        coded = b"".join(spans)
        asked = b"".join([sieve.probe.coded_frame + sieve.span for sieve in sieves])
        sift_places.run(words_span(coded) + span(places) + words_span(asked))

    def _codes(self, numbers: Sequence[int]) -> dict[int, Bytes]:
        return {number: codes_of(self.segments[number], self._field) for number in numbers}

    def _worth_coding(self, places: Places) -> list[int]:
        """The segments that hold enough of them to be read through their codes."""
        cuts, few = places.searchsorted(self._starts).tolist(), _FEW_ELEMENTS // self._dimension
        return [number for number, (start, end) in enumerate(pairwise(cuts)) if end - start > few]

"""Exact search: one pass over some of a field's vectors, for one query or for several."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from common.jit.define import NO_ARRAY, Int32s, Int64s, span
from common.schema import Field
from shard.kernels.sieve import sift_places
from shard.vectors.codes import codes_of, has_codes
from shard.vectors.columns import options_of
from shard.vectors.sieve import Ranked, Sieve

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
    """One vector field of one snapshot."""

    def __init__(self, snapshot: "Snapshot", field: Field) -> None:
        self._field = field
        self._live = snapshot.segments
        self._segments = [live.segment for live in snapshot.segments]
        self._dimension = options_of(field).dimension
        self._starts = np.arange(len(self._segments) + 1) << 32

    def places(self, allowed: Sequence[Int32s | None]) -> Places:
        """Of these documents in each segment, or of all its live ones."""
        parts = [
            rows_of(live, self._field, docs) | number << 32
            for number, (live, docs) in enumerate(zip(self._live, allowed, strict=True))
        ]
        return np.concatenate(parts or [np.empty(0, np.int64)])

    def is_quick(self, places: Places) -> bool:
        """Whether the event loop can spare the time to scan them."""
        elements = len(places) * self._dimension
        return elements <= _FEW_ELEMENTS or (
            elements <= _INLINE_ELEMENTS
            and all(has_codes(self._segments[one], self._field) for one in self._coded(places))
        )

    def scan(self, snapshot: "Snapshot", places: Places, sieves: Sequence[Sieve]) -> list[Ranked]:
        """Put the places through each sieve, and rank all that it then holds."""
        if len(places):
            self.sift(places, sieves)
        return [sieve.rank(snapshot) for sieve in sieves]

    def sift(self, places: Places, sieves: Sequence[Sieve], encoded: bool = True) -> None:
        """Unless `encoded`, every place is a candidate, and no codes are made."""
        coded = self._coded(places) if encoded else []
        codes = {number: codes_of(self._segments[number], self._field) for number in coded}
        spans = [span(codes[n]) if n in codes else NO_ARRAY for n in range(len(self._segments))]
        sift_places(
            np.frombuffer(b"".join(spans), np.int64),
            places,
            np.concatenate([sieve.probe.codes for sieve in sieves]),
            np.concatenate([sieve.probe.terms for sieve in sieves]),
            sieves[0].probe.is_euclidean,
            np.frombuffer(b"".join([sieve.span for sieve in sieves]), np.int64),
        )

    def _coded(self, places: Places) -> list[int]:
        """The segments that hold enough of them to be read through their codes."""
        if len(places) * self._dimension <= _FEW_ELEMENTS:
            return []
        counts = np.diff(places.searchsorted(self._starts))
        return list((counts * self._dimension > _FEW_ELEMENTS).nonzero()[0].tolist())

"""Turns a kernel's sorted heap of hits into a serialised `Hits`."""

from typing import TypeAlias

import numpy as np

from common.jit.define import Int64s, bytes_span, span, words
from common.records import pack_strings
from common.resp import bulk
from shard.index.snapshot import Snapshot
from shard.kernels import ranking
from shard.kernels.replies import ALL_FIELDS, NO_FIELDS, write_hits
from shard.search.workspace import with_room

Place: TypeAlias = tuple[int, int]  # a segment's number in the snapshot, and a document in it

UNSCORED = -1
_output = np.empty(1 << 20, np.uint8)  # for the event loop alone
_output_view, _output_span = _output.data, span(_output)


class HitWriter:
    """`ranked` is the span of a summary and then that of a heap, as the search kernel left them."""

    def __init__(
        self,
        leaves: int,
        names: tuple[bytes, ...] = (),
        all_fields: bool = False,
        distance: bytes | None = None,
    ) -> None:
        """`names` is as `content.verbatim_fields` gives it.

        `distance` is given for hits that are ranked by one: its name as a field, or empty for none.
        """
        self._names, self._label = pack_strings(names), bulk(distance) if distance else b""
        wanted = ALL_FIELDS if all_fields else len(names) // 2 if names or distance else NO_FIELDS
        copied = bytes_span(self._names) + words(wanted)
        self._frame = words(leaves) + copied + words(distance is not None) + bytes_span(self._label)

    def write_inline(self, snapshot: Snapshot, ranked: bytes) -> bytes | None:
        """On the event loop. None if the message is too large, or a distance is hard to write."""
        size = write_hits.run(snapshot.corpus_frame + self._frame + ranked + _output_span)
        return _output_view[:size].tobytes() if size >= 0 else None

    def write(self, snapshot: Snapshot, ranked: bytes) -> bytes:
        """On any thread, for a writer that does not write a distance as a field."""
        frame = snapshot.corpus_frame + self._frame + ranked
        size, work = with_room(lambda work: write_hits.run(frame + span(work.view(np.uint8))))
        return work.view(np.uint8)[:size].tobytes()


def places_of(hits: Int64s) -> list[Place]:
    """From a row a hit."""
    return list(zip(*hits.T[ranking.SEGMENT : ranking.DOCUMENT + 1].tolist(), strict=True))

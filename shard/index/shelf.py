"""The segments that an index holds, in memory and in its folder."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from common.jit.define import Int64s
from common.schema import Schema
from shard.index import files
from shard.index.segment import Segment
from shard.index.snapshot import LiveSegment

# A smaller segment stays in memory until a checkpoint: it is soon merged, and quick to rebuild.
_WORTH_A_FILE = 1 << 20

_log = logging.getLogger(__name__)


class Shelf:
    """`keep` and `read` may run on any thread. The rest belongs to the event loop."""

    def __init__(self, schema: Schema, folder: Path) -> None:
        self._schema = schema
        self._folder = folder
        self.segments: list[LiveSegment] = []

    def keep(self, segment: Segment, however_small: bool = False) -> Segment:
        """Move a segment to a file. Where the disk refuses, it serves from memory."""
        if segment.path or (segment.nbytes < _WORTH_A_FILE and not however_small):
            return segment
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            return files.save(segment, self._folder)
        except OSError as error:
            _log.warning("Cannot write a segment to %s: %s", self._folder, error.strerror)
            return segment

    def read(self) -> list[LiveSegment]:
        """The folder's sound segments, largest first, with every document alive."""
        segments = []
        for path in self._folder.glob(f"*{files.SUFFIX}"):
            try:
                segments.append(files.load(self._schema, path))
            except (files.DamagedSegmentError, OSError) as error:
                _log.warning("Rebuilding the damaged segment %s from the store: %s", path, error)
                path.unlink(missing_ok=True)
        return [LiveSegment.of(one) for one in sorted(segments, key=lambda one: -one.size)]

    def delete(self, serials: Sequence[int]) -> None:
        wanted = np.unique(np.array(serials, np.int64))
        self.hold([live.without(live.segment.find(wanted)) for live in self.segments])

    def hold(self, segments: list[LiveSegment]) -> None:
        """Hold these, and remove the files of the others. A snapshot keeps its mapping."""
        kept = [live for live in segments if live.count]
        paths = {live.segment.path for live in kept}
        for path in {live.segment.path for live in [*self.segments, *segments]} - paths:
            if path:
                path.unlink(missing_ok=True)
        self.segments = kept

    def replace(self, inputs: Sequence[LiveSegment], output: Segment) -> None:
        """Swap in a merge's output, less what was deleted from its inputs meanwhile."""
        current = {live.segment: live for live in self.segments}
        flags = [
            current.pop(live.segment).flags()[live.flags()]
            if live.segment in current
            else np.zeros(live.count, np.bool_)
            for live in inputs
        ]
        self.hold([*current.values(), LiveSegment.of(output, np.concatenate(flags))])


def reconcile(segments: Sequence[LiveSegment], stored: Int64s) -> tuple[list[LiveSegment], Int64s]:
    """Keep each stored serial alive in one segment at most. Also returns those that are in none.

    A crash can leave both a merge's output and its inputs, and no file records deletions.
    """
    stored = np.sort(stored)
    unclaimed = np.ones(len(stored), np.bool_)
    reconciled = []
    for live in segments:
        flags: NDArray[np.bool_] = np.zeros(live.segment.size, np.bool_)
        if len(stored):
            places = np.minimum(stored.searchsorted(live.segment.serials), len(stored) - 1)
            flags = live.flags() & (stored[places] == live.segment.serials) & unclaimed[places]
            unclaimed[places[flags]] = False
        reconciled.append(LiveSegment.of(live.segment, flags))
    return reconciled, stored[unclaimed]

"""Works out the nodes that the kernel takes as given bitmaps: places, shapes, keys and vectors."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from common.generated.query_pb2 import Node
from common.jit.define import Int32s, Int64s, address, span
from common.plans import kind_of
from shard.index import bitmaps
from shard.index.snapshot import Snapshot
from shard.search.geo import within_radius
from shard.shapes import related
from shard.vectors import Neighbours, within_range


@dataclass(frozen=True)
class Given:
    addresses: Int64s  # a row a segment
    bitmaps: list[Int64s]  # what the addresses point at
    distances: dict[bytes, Neighbours]

    @cached_property
    def span(self) -> bytes:
        return span(self.addresses)


_NOTHING = Given(np.empty(0, np.int64), [], {})


def work_out(nodes: Sequence[Node], snapshot: Snapshot, nearest: Neighbours = ()) -> Given:
    """An empty node stands for `nearest`."""
    if not nodes:
        return _NOTHING
    segments = [live.segment for live in snapshot.segments]
    distances = {}
    found: list[Sequence[Int32s]] = []
    for node in nodes:
        match kind_of(node):
            case "radius":
                field = snapshot.schema.fields[node.radius.field]
                found.append([within_radius(segment, field, node.radius) for segment in segments])
            case "keys":
                found.append([segment.find_keys(node.keys.keys) for segment in segments])
            case "shape":
                found.append(related(snapshot, node.shape))
            case "vector_range":
                neighbours = within_range(snapshot, node.vector_range)
                found.append([docs for docs, _ in neighbours])
                if name := node.vector_range.distance_name:
                    distances[name] = neighbours
            case _:
                found.append([docs for docs, _ in nearest])
    words = [
        bitmaps.from_documents(docs[number], segment.size)
        for number, segment in enumerate(segments)
        for docs in found
    ]
    return Given(np.array(list(map(address, words)), np.int64), words, distances)

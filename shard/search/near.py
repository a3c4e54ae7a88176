"""The common vector search: the K nearest in order of distance, with nothing scored or sorted."""

from typing import Self

from common.generated.search_pb2 import Hits, SearchPlan, SortKey
from common.plans import walk
from shard.index.snapshot import Snapshot
from shard.search.fetching import Place
from shard.search.matching import Matcher, Matches
from shard.search.ordering import nearness


class NearSearch:
    """It gives what `ordering.best_hits` would, without the arrays that suit many hits."""

    def __init__(self, name: bytes, scored: bool) -> None:
        self._name = name
        self._scored = scored

    @classmethod
    def suited(cls, plan: SearchPlan, matcher: Matcher) -> Self | None:
        name = plan.query.nearest.distance_name
        if not name or any(node.HasField("vector_range") for node in walk(plan.query.root)):
            return None
        is_unranked = not plan.sort and (not matcher.scoring or matcher.scores_zero)
        if is_unranked or list(plan.sort) == [SortKey(name=name)]:
            return cls(name, matcher.scoring is not None)
        return None

    def order(
        self, snapshot: Snapshot, matches: Matches
    ) -> tuple[Hits, list[Place], list[dict[bytes, float]]]:
        found: list[tuple[bytes, bytes, Place, float, float]] = []
        for number, (live, docs) in enumerate(zip(snapshot.segments, matches.docs, strict=True)):
            if len(docs) and (distances := matches.distance(self._name, number)) is not None:
                segment, near = live.segment, distances.tolist()
                keys = segment.keys(docs)
                orders = map(nearness, near, segment.stamps[docs].tolist(), keys)
                scores = matches.scores[number].tolist() if matches.scores else near
                places = [(number, doc) for doc in docs.tolist()]
                found += zip(orders, keys, places, near, scores, strict=True)
        found.sort()
        ranks = [hit[0] for hit in found]
        hits = Hits(
            total=len(found),
            statistics=matches.statistics,
            orders=ranks,
            nearness=ranks,
            keys=[hit[1] for hit in found],
            scores=[hit[4] for hit in found] if self._scored else (),
        )
        return hits, [hit[2] for hit in found], [{self._name: hit[3]} for hit in found]

"""Cluster-wide statistics for scoring, in one round trip where possible.

A request carries the weights that the last statistics gave, and each shard returns its own
statistics beside its hits. Only if their sums give other weights is the query run once more:

    used = weigher.weights
    ...                                        # send `used`, gather the shards' statistics
    if weigher.revise(statistics) != used:
        ...                                    # send `weigher.weights`, and take that answer
"""

import math
import struct
from collections.abc import Iterator, Sequence

from common.generated.query_pb2 import Node
from common.generated.search_pb2 import Statistics, Weights
from common.plans import COUNTED, children_of, kind_of, walk

_MAX_REMEMBERED = 200_000
_SINGLE = struct.Struct("f")
_IGNORE_LENGTH = ("TFIDF", "TFIDF.DOCNORM", "DISMAX")
_IGNORE_STATISTICS = ("DOCSCORE", "HAMMING")

# The latest figures by index, and by index and leaf, so that a new query of known terms starts
# from a good guess. They are never more than a guess.
_corpora: dict[bytes, tuple[int, int]] = {}
_frequencies: dict[tuple[bytes, bytes], int] = {}


class Weigher:
    """The weights of one query."""

    def __init__(self, index: bytes, root: Node, scorer: str) -> None:
        self._index = index
        self._root = root
        self._scorer = scorer
        self._leaves = [
            (index, node.term.term or node.pattern.SerializeToString())
            for node in walk(root)
            if kind_of(node) in COUNTED
        ]
        self.seen = b""  # the latest statistics, end to end
        guesses = [_frequencies.get(leaf, 1) for leaf in self._leaves]
        self.weights = self._weigh(*_corpora.get(index, (1, 1)), guesses)

    def revise(self, statistics: Sequence[bytes]) -> Weights:
        """Take in each shard's serialised Statistics. Equal weights stay the same object."""
        if statistics and (seen := b"".join(statistics)) != self.seen:
            self.seen = seen
            parts = list(map(Statistics.FromString, statistics))
            corpus = sum(part.documents for part in parts), sum(part.total_length for part in parts)
            frequencies = list(map(sum, zip(*(part.frequencies for part in parts), strict=True)))
            if len(_frequencies) + len(_corpora) > _MAX_REMEMBERED:
                _frequencies.clear()
                _corpora.clear()
            _corpora[self._index] = corpus
            _frequencies.update(zip(self._leaves, frequencies, strict=True))
            weights = self._weigh(*corpus, frequencies)
            self.weights = self.weights if weights == self.weights else weights
        return self.weights

    def _weigh(self, documents: int, total_length: int, frequencies: list[int]) -> Weights:
        if self._scorer in _IGNORE_STATISTICS:
            return Weights()
        idf = _bm25_idf if self._scorer == "BM25STD" else _tfidf_idf
        weights = Weights(idf=[idf(documents, count) if count else 0 for count in frequencies])
        if self._scorer not in _IGNORE_LENGTH and documents:
            weights.average_length = total_length / documents
        places: list[int] = []
        _place(self._root, documents, iter(frequencies), places)
        weights.places.extend(places if any(places) else ())
        return weights


def _tfidf_idf(documents: int, frequency: int) -> float:
    """RediSearch's: the whole part of log2(1 + (documents + 1) / frequency)."""
    return max(1, (1 + (documents + 1) // frequency).bit_length() - 1)


def _single(value: float) -> float:
    return float(_SINGLE.unpack(_SINGLE.pack(value))[0])


def _bm25_idf(documents: int, frequency: int) -> float:
    """In 32-bit floats as far as the logarithm, as in RediSearch. It stays above zero."""
    odds = _single(_single(max(documents - frequency, 0) + 0.5) / _single(frequency + 0.5))
    return math.log(_single(1 + odds)) or math.log1p(odds)


def _place(node: Node, documents: int, frequencies: Iterator[int], places: list[int]) -> int:
    """Order an intersection's children as RediSearch does, and estimate the node's matches."""
    places.append(0)
    children = children_of(node)
    numbers, estimates = [], []
    for child in children:
        numbers.append(len(places))
        estimates.append(_place(child, documents, frequencies, places))
    match kind_of(node):
        case "term" | "pattern":
            return next(frequencies)
        case "union":
            return sum(estimates)
        case "keys":
            return len(node.keys.keys)
        case "intersection":
            if not node.intersection.in_order:
                costs = [
                    0 if child.HasField("intersection") else estimate
                    for child, estimate in zip(children, estimates, strict=True)
                ]
                cheapest_first = sorted(range(len(costs)), key=costs.__getitem__)
                for place, child_number in enumerate(cheapest_first):
                    places[numbers[child_number]] = place
            return min(estimates, default=0)
    return documents

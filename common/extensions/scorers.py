"""A scorer turns a batch of hits into an array of scores. A NaN removes its hit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = "NDArray[np.float64]"


@dataclass(frozen=True)
class Hits:
    """Some of a query's hits. An array has one entry a hit unless its comment says otherwise.

    How hits are batched depends on the shard count, so a score must not depend on other hits.
    """

    terms: Sequence[bytes]  # the query's terms and patterns, in depth-first order
    idf: Floats  # one a term, over the whole cluster
    frequencies: Floats  # [term, hit], times the weights of the fields; 0 where it did not match
    document_scores: Floats
    lengths: Floats  # the sum of the document's frequencies
    max_frequencies: Floats  # of the document's commonest term
    slops: Floats  # how far apart the matched terms lie, as TFIDF divides by it; at least 1
    average_length: float  # over the whole cluster
    query_payload: bytes | None
    read_payloads: Callable[[], Sequence[bytes | None]]

    def __len__(self) -> int:
        return len(self.document_scores)

    @cached_property
    def payloads(self) -> Sequence[bytes | None]:
        """Read from the documents on first use, since most scorers need none."""
        return self.read_payloads()


Scorer: TypeAlias = Callable[[Hits], "ArrayLike"]

"""A scorer that also filters: TF-IDF, over the documents that the query's audience may see.

A document's payload names its audience, and a document without one is public.

    shoal up --extension examples/audience.py
    FT.SEARCH notes report SCORER audience PAYLOAD staff
"""

import numpy as np
from numpy.typing import NDArray

from common.extensions import Hits, Registry


def score(hits: Hits) -> NDArray[np.float64]:
    relevance = (hits.idf[:, np.newaxis] * hits.frequencies).sum(axis=0) * hits.document_scores
    visible = [audience in (None, hits.query_payload) for audience in hits.payloads]
    return np.where(visible, relevance, np.nan)


def register(registry: Registry) -> None:
    registry.add_scorer("audience", score)

"""All nine text classes on the whole dictionary, beside the reference, before and after kill -9."""

import pytest

from tests.support.comparison import Both
from tests.support.datasets import GCIDE, load

pytestmark = pytest.mark.long


def test_totals_keys_and_scores_equal_the_references(start_cluster, reference, connect):
    cluster = start_cluster(3)
    theirs = connect(reference)
    theirs.pipeline(
        [("FT.CONFIG", "SET", "MAXEXPANSIONS", 10**6), ("FT.CONFIG", "SET", "TIMEOUT", 0)]
    )
    load(cluster.port, GCIDE)
    load(reference.port, GCIDE)
    for _ in range(2):
        both = Both(connect(cluster), theirs)
        for name, queries in GCIDE.queries().items():
            for query in queries:
                totals_only = name in ("prefix", "fuzzy")
                both(*query, "WITHSCORES", view=(lambda reply: reply[0]) if totals_only else None)
        cluster.restart(kill=True)

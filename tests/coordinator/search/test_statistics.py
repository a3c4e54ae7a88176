from common.generated.query_pb2 import Node, Term
from common.generated.search_pb2 import Statistics
from coordinator.search.statistics import Weigher

WORD = Node(weight=1, term=Term(term=b"wpear"))


def shards(*figures):
    return [
        Statistics(documents=documents, total_length=9, frequencies=[holding]).SerializeToString()
        for documents, holding in figures
    ]


def test_weights_change_only_when_scores_would():
    weigher = Weigher(b"one", WORD, "TFIDF")
    weights = weigher.revise(shards((500, 4), (500, 6)))
    assert list(weights.idf) == [6]
    assert weigher.revise(shards((990, 0), (30, 11))) is weights
    assert list(weigher.revise(shards((990, 0), (30, 20))).idf) == [5]


def test_a_new_query_starts_from_what_is_known_of_its_terms():
    weights = Weigher(b"two", WORD, "BM25STD").revise(shards((70, 3), (50, 2)))
    assert Weigher(b"two", WORD, "BM25STD").weights == weights

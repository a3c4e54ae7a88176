"""What both sides read from a plan. Statistics and weights follow the order of `walk`."""

from collections.abc import Iterator, Sequence

from google._upb import _message

from common.generated.query_pb2 import EVERYTHING, Node, Query
from common.generated.search_pb2 import Scoring, SearchPlan

# Protobuf's own limit of 100 levels is less than a query may nest. MAX_NESTING bounds plans.
_message.SetAllowOversizeProtos(True)

BUILT_IN_SCORERS = ("TFIDF", "TFIDF.DOCNORM", "BM25", "BM25STD", "DISMAX", "DOCSCORE", "HAMMING")
_SUMS_OF_TERMS = frozenset(BUILT_IN_SCORERS) - {"DOCSCORE", "HAMMING"}
COUNTED = ("term", "pattern")  # the kinds of node that have a document frequency


def kind_of(node: Node) -> str:
    return node.WhichOneof("kind") or "constant"


def children_of(node: Node) -> Sequence[Node]:
    match node.WhichOneof("kind"):
        case "intersection":
            return node.intersection.children
        case "union":
            return node.union.children
        case "negation":
            return (node.negation,)
        case "optional":
            return (node.optional,)
    return ()


def walk(root: Node) -> Iterator[Node]:
    """Depth first, a parent before its children."""
    stack = [root]
    while stack:
        node = stack.pop()
        yield node
        stack += reversed(children_of(node))


def matches_everything(node: Node) -> bool:
    return kind_of(node) == "constant" and node.constant == EVERYTHING


def scores_zero(query: Query, scoring: Scoring) -> bool:
    """A vector match adds nothing to a sum of term scores."""
    is_sum = scoring.scorer in _SUMS_OF_TERMS
    return is_sum and query.HasField("nearest") and matches_everything(query.root)


def is_nearest_first(plan: SearchPlan) -> bool:
    """Whether it has a KNN clause, and its hits rank as their distances do."""
    if not (name := plan.query.nearest.distance_name):
        return False
    if plan.sort:
        return [(key.name, key.descending) for key in plan.sort] == [(name, False)]
    return not plan.HasField("scoring") or scores_zero(plan.query, plan.scoring)

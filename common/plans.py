"""Walks a planned query. Statistics and weights follow this order on both sides."""

from collections.abc import Iterator, Sequence

from google._upb import _message

from common.generated.query_pb2 import Node

# Protobuf's own limit of 100 levels is less than a query may nest. MAX_NESTING bounds plans.
_message.SetAllowOversizeProtos(True)

BUILT_IN_SCORERS = ("TFIDF", "TFIDF.DOCNORM", "BM25", "BM25STD", "DISMAX", "DOCSCORE", "HAMMING")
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

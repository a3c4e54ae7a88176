"""Settles how each node of a planned query counts in a score, given the cluster's weights.

RediSearch's scores depend on the shape of its iterator tree, which depends on the corpus: a union
of which only one child occurs is that child alone, and an intersection's children are ordered by
how common they are. The weights carry both facts, so every shard shapes the tree alike.
"""

from dataclasses import dataclass, replace
from itertools import count

from common import terms
from common.generated import query_pb2
from common.generated.search_pb2 import Weights
from common.plans import children_of, kind_of
from shard.kernels import program as p


@dataclass(frozen=True)
class Step:
    kind: int
    node: query_pb2.Node
    weight: float
    children: tuple["Step", ...] = ()
    leaf: int = -1  # its number among the terms and patterns
    idf: float = 1.0
    frequency: int = 0  # of a node that has no postings
    shape: int = p.OTHER
    occurs: bool = True
    imposed: float | None = None  # the weight that an optional clause has given its leaves

    @property
    def is_posted(self) -> bool:
        """Whether it scores as a term. The mark of a missing field is stored as one, but is not."""
        return self.kind <= p.PATTERN and self.shape == p.OTHER


# The kind, frequency and shape of the leaves that have no postings.
_UNPOSTED = {
    "range": (p.RANGE, 1, p.NUMERIC),
    "radius": (p.GIVEN, 1, p.NUMERIC),
    "keys": (p.GIVEN, 0, p.VIRTUAL),
    "vector_range": (p.GIVEN, 0, p.OTHER),
    "shape": (p.GIVEN, 0, p.VIRTUAL),
}


class _Shaper:
    def __init__(self, weights: Weights) -> None:
        self._idf = list(weights.idf)
        self._places = list(weights.places)
        self._nodes = count()
        self._leaves = count()

    def shape(self, node: query_pb2.Node) -> tuple[int, Step]:
        """The node's place among its siblings, and its step."""
        number = next(self._nodes)
        placed = sorted(map(self.shape, children_of(node)), key=lambda pair: pair[0])
        children = tuple(child for _, child in placed)
        return self._places[number] if self._places else 0, self._step(node, children)

    def _step(self, node: query_pb2.Node, children: tuple[Step, ...]) -> Step:
        weight = node.weight
        match kind := kind_of(node):
            case "term" | "pattern":
                leaf = next(self._leaves)
                idf = self._idf[leaf] if self._idf else 1.0
                if node.term.term.startswith(terms.MISSING):
                    return Step(p.TERM, node, 0.0, leaf=leaf, shape=p.VIRTUAL, occurs=idf > 0)
                step_kind = p.TERM if kind == "term" else p.PATTERN
                return Step(step_kind, node, weight, leaf=leaf, idf=idf, occurs=idf > 0)
            case "constant" if node.constant == query_pb2.EVERYTHING:
                return Step(p.EVERYTHING, node, weight, frequency=1, shape=p.VIRTUAL)
            case "constant":
                return Step(p.NOTHING, node, weight, occurs=False)
            case "negation":
                return Step(p.NOT, node, weight, children, shape=p.VIRTUAL)
            case "optional":
                weighted = (_reweighted(children[0], weight),)
                return Step(p.OPTIONAL, node, 1.0, weighted, shape=p.VIRTUAL, imposed=weight)
            case "intersection":
                return Step(p.AND if children else p.NOTHING, node, weight, children)
            case "union":
                occurring = sum(child.occurs for child in children)
                if occurring == 1 and not all(map(_is_tag, children)):
                    return Step(p.ONE_OF, node, 1.0, children)
                return Step(p.OR, node, weight, children, occurs=occurring > 0)
        step_kind, frequency, shape = _UNPOSTED[kind]
        weight = 0.0 if kind == "shape" else weight
        return Step(step_kind, node, weight, frequency=frequency, shape=shape)


def _is_tag(step: Step) -> bool:
    return (step.node.term.term or step.node.pattern.namespace).startswith(terms.TAG)


def _reweighted(step: Step, weight: float) -> Step:
    """An optional clause's weight takes the place of its child's."""
    if step.imposed == weight:
        return step
    if step.kind in (p.ONE_OF, p.OPTIONAL):
        children = tuple(_reweighted(one, weight) for one in step.children)
        return replace(step, children=children, imposed=weight)
    return replace(step, weight=weight)


def shape_query(root: query_pb2.Node, weights: Weights, among_nearest: bool = False) -> Step:
    """With `among_nearest`, the root is a KNN clause's filter, and a GIVEN step has its hits."""
    step = _Shaper(weights).shape(root)[1]
    if among_nearest:
        nearest = Step(p.GIVEN, query_pb2.Node(), 1.0)
        filtered = Step(p.AND, query_pb2.Node(), 1.0, (nearest, step))
        step = nearest if step.kind == p.EVERYTHING else filtered
    # Scores are summed into a parent, so the root must be one.
    return Step(p.ONE_OF, query_pb2.Node(), 1.0, (step,)) if step.kind <= p.NOT else step

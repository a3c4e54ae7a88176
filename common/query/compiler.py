"""The one way from a query's text to its plan, for FT.SEARCH, FT.AGGREGATE and FT.HYBRID."""

from dataclasses import dataclass, replace

from common.analysis import fold
from common.generated import query_pb2
from common.query import tree
from common.query.analysis import Analyser
from common.query.options import QueryOptions
from common.query.parser import parse
from common.query.planner import Planner
from common.query.scanner import unescape
from common.schema import Schema
from common.settings import Settings


@dataclass(frozen=True)
class CompiledQuery:
    query: query_pb2.Query
    tree: tree.Node
    distance_names: tuple[bytes, ...]  # under which vector clauses give their distances


def compile_query(
    text: bytes, schema: Schema, settings: Settings, options: QueryOptions
) -> CompiledQuery:
    root = parse(text, schema, settings, options)
    root = Analyser(schema, settings, options).analyse(root, expand=not options.verbatim)
    for clause in options.filters:
        root = _filtered(root, clause)
    planner = Planner(schema, settings, options)
    query = planner.plan(root)
    return CompiledQuery(query, root, tuple(planner.distance_names))


def query_words(
    text: bytes, schema: Schema, settings: Settings, options: QueryOptions
) -> list[tuple[bytes, tuple[int, ...]]]:
    """Each folded word in order, with the text numbers of its fields. None of those means any."""
    return [
        (fold(unescape(node.text)), tuple(sorted(node.fields or ())))
        for node in tree.walk(parse(text, schema, settings, options))
        if isinstance(node, tree.Word) and node.text
    ]


def _filtered(root: tree.Node, clause: tree.Node) -> tree.Node:
    """Where RediSearch puts a FILTER, GEOFILTER or INKEYS, which decides its part in a score."""
    if isinstance(root, tree.Nearest):
        inner = clause if root.filter is None else tree.Intersection([root.filter, clause])
        return replace(root, filter=inner)
    if isinstance(root, tree.Intersection | tree.Phrase) and root.children:
        return replace(root, children=[clause, *root.children])
    return tree.Intersection([clause, root])

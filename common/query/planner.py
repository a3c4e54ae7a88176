"""The analysed tree to the message that shards get, with names resolved against the schema.

A clause on a field that is unknown, or of another type, matches nothing, as in RediSearch.
"""

import math
from dataclasses import replace

from common import shapes, vectors
from common.analysis import tag_form
from common.errors import CommandError, shown
from common.generated import query_pb2 as wire
from common.query import tree
from common.query.analysis import NO_EMPTY_VALUES
from common.query.clauses import METERS
from common.query.options import QueryOptions
from common.query.patterns import quote_wildcards
from common.query.tree import Form
from common.schema import Field, FieldType, Schema
from common.settings import Settings
from common.terms import STEM, WORD, missing_term, tag_namespace


class Planner:
    """Each method fills in the node that it is given, so that no subtree is ever copied."""

    def __init__(self, schema: Schema, settings: Settings, options: QueryOptions) -> None:
        self._schema = schema
        self._settings = settings
        self._options = options
        self._searched = options.searched_fields(schema)
        self._stems = any(field.text.stem for field in schema.text_fields)
        self.distance_names: list[bytes] = []

    def plan(self, root: tree.Node) -> wire.Query:
        query = wire.Query()
        if not isinstance(root, tree.Nearest):
            self._node(root, query.root)
        elif field := self._field(root.name, FieldType.VECTOR):
            self._node(root.filter or tree.Everything(), query.root)
            nearest = vectors.plan_nearest(
                field, root.k, root.vector, root.attributes, root.filter is not None
            )
            nearest.distance_name = self._distance_name(root)
            query.nearest.CopyFrom(nearest)
        else:
            self._node(tree.Nothing(), query.root)
        return query

    def _field(self, name: bytes, wanted: FieldType) -> Field | None:
        field = self._schema.by_name.get(name)
        return field if field and field.type is wanted and field.indexed else None

    def _node(self, node: tree.Node, out: wire.Node) -> None:
        out.weight = node.weight
        out.constant = wire.NOTHING
        match node:
            case tree.Term() | tree.Pattern():
                self._text(node, out)
            case tree.Union():
                for child in node.children:
                    self._node(child, out.union.children.add())
            case tree.Intersection() | tree.Phrase():
                self._intersection(node, out)
            case tree.Negation(children=[child]):
                self._node(child, out.negation)
            case tree.Optional(children=[child]):
                self._node(child, out.optional)
            case tree.Tags():
                self._tags(node, out)
            case tree.Everything():
                out.constant = wire.EVERYTHING
            case tree.Keys():
                out.keys.SetInParent()
                out.keys.keys.extend(node.keys)
            case tree.Missing():
                self._missing(node, out)
            case _:
                self._filter(node, out)

    def _text(self, node: tree.Term | tree.Pattern, out: wire.Node) -> None:
        fields = tree.common_fields(node.fields, self._searched)
        if not self._schema.field_masks:
            fields = None
        if fields is not None and not fields:
            return
        if isinstance(node, tree.Term):
            out.term.term = node.namespace + node.text
            out.term.fields.extend(sorted(fields or ()))
        elif node.form is Form.FUZZY and self._stems:
            out.weight = 1.0
            for namespace, text, distance in _fuzzy_targets(node):
                child = out.union.children.add(weight=node.weight)
                if distance:
                    self._pattern(replace(node, distance=distance), text, namespace, child)
                else:
                    child.term.term = namespace + text
                (child.pattern if distance else child.term).fields.extend(sorted(fields or ()))
        elif self._pattern(node, node.text, WORD, out):
            out.pattern.fields.extend(sorted(fields or ()))

    def _pattern(self, node: tree.Pattern, text: bytes, namespace: bytes, out: wire.Node) -> bool:
        affix = node.form in (Form.PREFIX, Form.SUFFIX, Form.INFIX)
        if affix and len(text) < self._settings.min_prefix:
            return False
        out.pattern.namespace = namespace
        out.pattern.distance = node.distance
        out.pattern.kind = _PATTERN_KINDS.get(node.form, wire.Pattern.WILDCARD)
        if node.form in (Form.SUFFIX, Form.INFIX):
            text = b"*" + quote_wildcards(text) + (b"*" if node.form is Form.INFIX else b"")
        out.pattern.text = text
        return True

    def _intersection(self, node: tree.Intersection | tree.Phrase, out: wire.Node) -> None:
        if len(node.children) <= 1:
            for child in node.children:
                self._node(child, out)
            return
        for child in node.children:
            self._node(child, out.intersection.children.add())
        if not any(field.text.offsets for field in self._schema.text_fields):
            return
        slop = self._options.slop if node.slop is None else node.slop
        in_order = self._options.in_order or bool(node.in_order)
        if isinstance(node, tree.Phrase):
            slop, in_order = node.slop or 0, node.in_order is not False
        out.intersection.in_order = in_order
        if slop is not None:
            out.intersection.slop = slop
            out.intersection.one_field = not slop or isinstance(node, tree.Phrase)

    def _tags(self, node: tree.Tags, out: wire.Node) -> None:
        field = self._field(node.name, FieldType.TAG)
        if field is None:
            return
        namespace = tag_namespace(field.number)
        for tag in node.children:
            # RediSearch gives the clause's weight to each tag, and again to their union.
            target = out.union.children.add(weight=node.weight) if len(node.children) > 1 else out
            target.constant = wire.NOTHING
            if isinstance(tag, tree.Pattern):
                self._pattern(tag, tag_form(tag.text, field), namespace, target)
            elif isinstance(tag, tree.Tag):
                if not (tag.text or field.index_empty):
                    raise CommandError(NO_EMPTY_VALUES)
                target.term.term = namespace + tag_form(tag.text, field)

    def _missing(self, node: tree.Missing, out: wire.Node) -> None:
        if (field := self._schema.by_name.get(node.name)) is None:
            return
        if not field.index_missing:
            raise CommandError(
                f"'ismissing' requires field '{shown(node.name)}' to be defined with 'INDEXMISSING'"
            )
        out.term.term = missing_term(field.number)

    def _filter(self, node: tree.Node, out: wire.Node) -> None:
        """The clauses that only select: a weight does not change what they add to a score."""
        out.weight = 1.0
        match node:
            case tree.Range() if field := self._field(node.name, FieldType.NUMERIC):
                low, high = _closed(node.low, math.inf), _closed(node.high, -math.inf)
                if low <= high:
                    out.range.CopyFrom(wire.NumericRange(field=field.number, low=low, high=high))
            case tree.Radius() if field := self._field(node.name, FieldType.GEO):
                out.radius.field = field.number
                out.radius.longitude = node.longitude
                out.radius.latitude = node.latitude
                out.radius.meters = node.radius * METERS[node.unit]
            case tree.Shape() if field := self._field(node.name, FieldType.GEOSHAPE):
                out.shape.CopyFrom(shapes.plan_shape(field, node.relation, node.wkt))
            case tree.VectorRange() if field := self._field(node.name, FieldType.VECTOR):
                planned = vectors.plan_range(field, node.radius, node.vector, node.attributes)
                planned.distance_name = self._distance_name(node)
                out.vector_range.CopyFrom(planned)

    def _distance_name(self, node: tree.VectorClause) -> bytes:
        if not (name := node.distance_name):
            return b""
        if name in self._schema.by_name:
            raise CommandError(f"Property `{shown(name)}` already exists in schema")
        if name in self.distance_names:
            raise CommandError(f"Property `{shown(name)}` specified more than once")
        self.distance_names.append(name)
        return name


_PATTERN_KINDS = {Form.PREFIX: wire.Pattern.PREFIX, Form.FUZZY: wire.Pattern.FUZZY}


def _fuzzy_targets(node: tree.Pattern) -> list[tuple[bytes, bytes, int]]:
    """The namespaces, texts and distances that a fuzzy word covers.

    RediSearch keeps a stem among the words, after a `+`. One edit puts that sign before the word or
    in place of its first letter, so `%walk%` finds `walking`.
    """
    rest = node.text.decode(errors="surrogateescape")[1:].encode(errors="surrogateescape")
    stems = [(STEM, text, node.distance - 1) for text in (node.text, rest) if text]
    return [(WORD, node.text, node.distance), *stems]


def _closed(bound: tree.Bound, inwards: float) -> float:
    """The nearest value that is included, or NaN if nothing lies beyond an excluded infinity."""
    if bound.included:
        return bound.value
    return math.nan if bound.value == inwards else math.nextafter(bound.value, inwards)

"""The analysed tree as FT.EXPLAIN prints it."""

from common.query import tree
from common.query.clauses import RELATIONS
from common.query.tree import Form
from common.schema import Schema
from common.terms import MARKS, WORD

_HEADINGS: dict[type[tree.Branch], bytes] = {
    tree.Intersection: b"INTERSECT {",
    tree.Phrase: b"EXACT {",
    tree.Union: b"UNION {",
    tree.Negation: b"NOT{",
    tree.Optional: b"OPTIONAL{",
}
_STARS = {Form.PREFIX: b"%b*", Form.SUFFIX: b"*%b", Form.INFIX: b"*%b*"}


def explain(node: tree.Node, schema: Schema) -> list[bytes]:
    """The lines that describe `node`."""
    lines = _body(node, schema)
    if node.fields is not None and not isinstance(node, tree.Range | tree.Radius | tree.Nearest):
        names = [field.name for field in schema.text_fields if field.text_number in node.fields]
        lines[0] = b"@%b:%b" % (b"|".join(names) or b"NULL", lines[0])
    if not isinstance(node, tree.Term):
        lines[-1] += _attributes(node)
    return lines


def _block(heading: bytes, children: list[tree.Node], schema: Schema) -> list[bytes]:
    inner = [b"  " + line for child in children for line in explain(child, schema)]
    return [heading, *inner, b"}"]


def _body(node: tree.Node, schema: Schema) -> list[bytes]:
    match node:
        case tree.Tags():
            return _block(b"TAG:@%b {" % node.name, node.children, schema)
        case tree.Branch():
            return _block(_HEADINGS[type(node)], node.children, schema)
        case tree.Tag(pieces=[_, _, *_]):
            words: list[tree.Node] = [tree.Term(WORD, piece.lower()) for piece in node.pieces]
            return _block(_HEADINGS[tree.Intersection], words, schema)
        case tree.Nearest(filter=tree.Node() as inner):
            *lines, last = _block(b"VECTOR {", [inner], schema)
            return [*lines, last + b" => " + _vector(node)]
    return [_leaf(node)]


def _leaf(node: tree.Node) -> bytes:
    match node:
        case tree.Term():
            text = MARKS[node.namespace] + node.text or b'""'
            weight = b" => {$weight: %g;}" % node.weight if node.weight != 1 else b""
            return text + (b"(expanded)" if node.expanded else b"") + weight
        case tree.Tag():
            return node.pieces[0] or b'""'
        case tree.Pattern():
            return b"%b{%b}" % (node.form.value.encode(), _STARS.get(node.form, b"%b") % node.text)
        case tree.Range(low=low, high=high):
            signs = [b"<=" if bound.included else b"<" for bound in (low, high)]
            parts = (low.value, signs[0], node.name, signs[1], high.value)
            return b"NUMERIC {%f %b @%b %b %f}" % parts
        case tree.Radius():
            place = (node.name, node.longitude, node.latitude, node.radius, node.unit.encode())
            return b"GEO %b:{%f,%f --> %f %b}" % place
        case tree.Missing():
            return b"ISMISSING{%b}" % node.name
        case tree.Keys():
            return b"IDS {%b}" % b",".join(node.keys)
        case tree.Shape():
            return b"GEOSHAPE{%d %b}" % (RELATIONS.index(node.relation) + 1, node.wkt)
        case tree.VectorClause():
            return b"VECTOR " + _vector(node)
        case tree.Everything():
            return b"<WILDCARD>"
    return b"<empty>"


def _vector(node: tree.VectorClause) -> bytes:
    if isinstance(node, tree.Nearest):
        text = b"K=%d nearest vectors to" % node.k
    else:
        assert isinstance(node, tree.VectorRange)
        text = b"Vectors that are within %g distance radius from" % node.radius
    text += b" `$%b` in vector index associated with field @%b" % (node.parameter, node.name)
    text += b"".join(b", %b = %b" % attribute for attribute in node.attributes)
    if node.distance_name:
        text += b", yields distance as `%b`" % node.distance_name
    return b"{%b}" % text


def _attributes(node: tree.Node) -> bytes:
    parts = []
    if node.weight != 1:
        parts.append(b" $weight: %g;" % node.weight)
    if node.slop is not None:
        parts.append(b" $slop: %d;" % node.slop)
    phrase = isinstance(node, tree.Phrase)
    in_order = phrase if node.in_order is None else node.in_order
    if node.slop is not None or in_order != phrase:
        parts.append(b" $inorder: %b;" % (b"true" if in_order else b"false"))
    return b" => {%b }" % b"".join(parts) if parts else b""

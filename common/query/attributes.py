"""`=> { $weight: 2; $slop: 1 }`, which may also be spelled `=> [ $weight: 2, $slop: 1 ]`."""

import math

from common.arguments import parse_integer, parse_number
from common.errors import CommandError, shown
from common.query.scanner import Kind, Scanner
from common.query.tree import Node, VectorClause, walk

MAX_SLOP = 2**31 - 1
_BOOLEANS = {b"true": True, b"1": True, b"false": False, b"0": False}
_VECTOR_ATTRIBUTES = (b"ef_runtime", b"epsilon", b"hybrid_policy", b"batch_size")


def read_attributes(scanner: Scanner, node: Node | None) -> None:
    """The rest of `=>`. `node` is None after a stop word."""
    braced = not scanner.accept(Kind.OPEN_SQUARE)
    if braced:
        scanner.expect(Kind.OPEN_BRACE, "{ after =>")
    while scanner.token.kind in (Kind.PARAMETER, Kind.SEMICOLON):
        if scanner.accept(Kind.SEMICOLON):
            continue
        name = scanner.take().text[1:]
        scanner.expect(Kind.COLON, ": after the attribute's name")
        value = scanner.take_value("the attribute's value")
        if braced and scanner.token.kind is Kind.PARAMETER:
            raise scanner.error("expected ; between attributes")
        if node is not None:
            _apply(node, name, value)
    scanner.expect(
        Kind.CLOSE_BRACE if braced else Kind.CLOSE_SQUARE, "$name: value, or the closing bracket"
    )


def _apply(node: Node, name: bytes, value: bytes) -> None:
    match name.lower():
        case b"weight":
            weight = parse_number(value)
            if weight is None or not 0 <= weight < math.inf:
                raise _invalid(name, value)
            node.weight = weight
        case b"slop":
            slop = parse_integer(value)
            if slop is None or slop < -1:
                raise _invalid(name, value)
            node.slop = None if slop < 0 else min(slop, MAX_SLOP)
        case b"inorder":
            node.in_order = _boolean(name, value)
        case b"phonetic":
            for inner in walk(node):
                if inner is node or inner.phonetic is None:
                    inner.phonetic = _boolean(name, value)
        case b"yield_distance_as" if isinstance(node, VectorClause):
            if node.distance_name is not None:
                raise CommandError(
                    "Distance field was specified twice for vector query:"
                    f" {shown(node.distance_name)} and {shown(value)}"
                )
            node.distance_name = value
        case option if option in _VECTOR_ATTRIBUTES and isinstance(node, VectorClause):
            node.attributes.append((name, value))
        case _:
            raise CommandError(f"Invalid attribute {shown(name)}")


def _boolean(name: bytes, value: bytes) -> bool:
    if value.lower() not in _BOOLEANS:
        raise _invalid(name, value)
    return _BOOLEANS[value.lower()]


def _invalid(name: bytes, value: bytes) -> CommandError:
    return CommandError(f"Invalid value ({shown(value)}) for `{shown(name)}`")

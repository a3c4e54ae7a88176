"""What square brackets hold: ranges, circles, shapes and vector searches."""

import math

from common.arguments import parse_integer, parse_number
from common.errors import CommandError, shown
from common.query.attributes import read_attributes
from common.query.scanner import Kind, Scanner, unescape
from common.query.tree import Bound, Nearest, Negation, Node, Radius, Range, Shape, VectorRange

METERS = {"m": 1.0, "km": 1000.0, "mi": 1609.34, "ft": 0.3048}
RELATIONS = (b"CONTAINS", b"WITHIN", b"DISJOINT", b"INTERSECTS")


def read_bracketed(scanner: Scanner, name: bytes) -> Node:
    """The rest of `@name:[`."""
    if scanner.token.kind is Kind.WORD and not scanner.first_dialect:
        node = _named_clause(scanner, name)
    else:
        node = _numeric_clause(scanner, name)
    scanner.expect(Kind.CLOSE_SQUARE, "]")
    return node


def read_comparison(scanner: Scanner, name: bytes, operator: bytes) -> Node:
    bound = Bound(_Number(scanner, open_ended=False).bound("lower").value, b"=" in operator)
    scanner.rescan_as_text()
    if operator in (b"==", b"!="):
        equal = Range(name, bound, bound)
        return equal if operator == b"==" else Negation([equal])
    if operator.startswith(b">"):
        return Range(name, bound, Bound(math.inf))
    return Range(name, Bound(-math.inf), bound)


def read_nearest(scanner: Scanner) -> Nearest:
    """The rest of `=>`: `[KNN k @field $vector name value ... AS name]`, and its attributes."""
    scanner.expect(Kind.OPEN_SQUARE, "[")
    command = scanner.expect(Kind.WORD, "KNN")
    k = _count(scanner)
    name = unescape(scanner.expect(Kind.FIELD, "the vector field, as @name").text[1:])
    node = Nearest(name, *scanner.take_parameter("the vector, as a $parameter"), k)
    while scanner.token.kind is Kind.WORD:
        option = scanner.take().text
        if option.upper() == b"AS":
            node.distance_name = scanner.take_value("a name for the distance")
            break
        node.attributes.append((option, scanner.take_value(f"a value for {shown(option)}")))
    scanner.expect(Kind.CLOSE_SQUARE, "]")
    if command.text.upper() != b"KNN":
        raise CommandError(
            "Syntax error: Expecting Vector Similarity command at offset"
            f" {command.offset} near {shown(command.text)}"
        )
    if scanner.accept(Kind.ARROW):
        read_attributes(scanner, node)
    if node.distance_name is None:
        node.distance_name = b"__%b_score" % name
    return node


def parse_bound(text: bytes, end: str) -> Bound:
    """A number, after `(` if it is excluded. `end` is `lower` or `upper`."""
    value = parse_number(text.removeprefix(b"("))
    if value is None:
        raise CommandError(f"Bad {end} range: {shown(text)}")
    return Bound(value, not text.startswith(b"("))


def circle(name: bytes, longitude: float, latitude: float, radius: float, unit: bytes) -> Radius:
    if (unit_name := shown(unit.lower())) not in METERS:
        raise CommandError("Invalid GeoFilter unit")
    if abs(longitude) > 180 or abs(latitude) > 90:
        raise CommandError("Invalid GeoFilter lat/lon")
    if radius <= 0:
        raise CommandError("Invalid GeoFilter radius")
    return Radius(name, longitude, latitude, radius, unit_name)


class _Number:
    """A number or a parameter. Which error a bad value gets depends on what follows it."""

    def __init__(self, scanner: Scanner, open_ended: bool = True) -> None:
        self.excluded = open_ended and scanner.accept(Kind.OPEN)
        self._sign = 1
        while True:
            if scanner.accept(Kind.MINUS):
                self._sign = -self._sign
            elif scanner.first_dialect and scanner.accept(Kind.OPEN):
                self.excluded = True
            else:
                break
        if scanner.token.kind is Kind.NUMBER:
            self._name = self._text = scanner.take().text
        else:
            self._name, self._text = scanner.take_parameter("a number")

    def bound(self, end: str) -> Bound:
        bound = parse_bound(self._text, end)
        return Bound(self._sign * bound.value, bound.included and not self.excluded)

    def value(self) -> float:
        value = parse_number(self._text)
        if value is None:
            raise _not_numeric(self._name, self._text)
        return self._sign * value


def _numeric_clause(scanner: Scanner, name: bytes) -> Node:
    first = _Number(scanner)
    if scanner.token.kind is Kind.CLOSE_SQUARE and not (scanner.first_dialect or first.excluded):
        return Range(name, first.bound("lower"), first.bound("upper"))
    second = _Number(scanner)
    if scanner.token.kind is Kind.CLOSE_SQUARE:
        return Range(name, first.bound("lower"), second.bound("upper"))
    if (first.excluded or second.excluded) and not scanner.first_dialect:
        raise scanner.error("expected ]")
    if scanner.token.kind not in (Kind.NUMBER, Kind.PARAMETER, Kind.MINUS):
        raise scanner.error("expected ], or a radius and its unit")
    radius = _Number(scanner)
    if scanner.first_dialect and scanner.token.kind is Kind.NUMBER:
        raise scanner.error("expected m, km, mi or ft")
    unit = scanner.take_value("m, km, mi or ft")
    return circle(name, first.value(), second.value(), radius.value(), unit)


def _named_clause(scanner: Scanner, name: bytes) -> Node:
    command = scanner.take()
    if command.text.upper() in RELATIONS:
        wkt = scanner.take_parameter("the shape, as a $parameter")[1]
        return Shape(name, command.text.upper(), wkt)
    first = scanner.token
    radius = _Number(scanner, open_ended=False)
    if first.kind is Kind.PARAMETER and scanner.token.kind is Kind.CLOSE_SQUARE:
        raise CommandError(f"Syntax error: Expecting a geoshape predicate at offset {first.offset}")
    vector = scanner.take_parameter("a range as [min max], or a vector as a $parameter")
    if command.text.upper() != b"VECTOR_RANGE":
        raise CommandError(
            "Syntax error: expecting vector similarity range command at offset"
            f" {command.offset} near {shown(command.text)}"
        )
    return VectorRange(name, *vector, radius.value())


def _count(scanner: Scanner) -> int:
    if scanner.token.kind is Kind.NUMBER and scanner.token.text.isdigit():
        name = text = scanner.take().text
    else:
        name, text = scanner.take_parameter("how many neighbours to find")
    count = parse_integer(text.lstrip(b"0") or text[:1])
    if count is None or count < 0:
        raise _not_numeric(name, text)
    return count


def _not_numeric(name: bytes, text: bytes) -> CommandError:
    return CommandError(f"Invalid numeric value ({shown(text)}) for parameter `{shown(name)}`")

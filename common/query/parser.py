"""Tokens to a tree, by precedence climbing.

The tree's shape decides scores, so it is RediSearch's: `(a b) c` is one intersection of three,
and `a (b c)` is an intersection within an intersection.
"""

from typing import NamedTuple

from common.errors import CommandError
from common.query.attributes import read_attributes
from common.query.clauses import read_bracketed, read_comparison, read_nearest
from common.query.options import QueryOptions
from common.query.precedence import ANYTHING, FIRST_DIALECT, LATER_DIALECTS, NOT_TEXT
from common.query.scanner import Kind, Scanner, unescape
from common.query.scope import named_fields, scope_of
from common.query.tags import read_tags
from common.query.tree import (
    Everything,
    FieldSet,
    Intersection,
    Missing,
    Negation,
    Node,
    Nothing,
    Optional,
    Union,
    common_fields,
    restrict,
)
from common.query.words import WordReader
from common.schema import Schema
from common.settings import Settings


class _Operand(NamedTuple):
    node: Node | None  # None when it was all stop words
    textual: bool = True  # it names no field


def parse(text: bytes, schema: Schema, settings: Settings, options: QueryOptions) -> Node:
    return _Parser(text, schema, settings, options).query()


class _Parser:
    def __init__(
        self, text: bytes, schema: Schema, settings: Settings, options: QueryOptions
    ) -> None:
        self._schema = schema
        self._fields: FieldSet = options.searched_fields(schema)
        self._scope = scope_of(schema, self._fields)
        self._scanner = Scanner(
            text, options.dialect, options.parameters, settings, self._scope.inner_punctuation
        )
        self._words = WordReader(self._scanner, settings, options.keep_stop_words)
        self._reach = FIRST_DIALECT if options.dialect == 1 else LATER_DIALECTS
        self._depth = 0
        self._max_depth = settings.max_nesting
        self._under_modifier = False

    def query(self) -> Node:
        scanner = self._scanner
        if scanner.token.kind is Kind.END:
            return Nothing()
        everything = self._star()
        root = None if everything else self._expression(ANYTHING).node
        if scanner.token.kind is Kind.KNN_ARROW:
            if scanner.first_dialect:
                if not everything:
                    scanner.take()
                raise scanner.error("KNN needs DIALECT 2")
            scanner.take()
            nearest = read_nearest(scanner)
            nearest.filter = root
            scanner.expect(Kind.END, "the end: KNN applies to the whole query")
            return nearest
        if everything:
            if not scanner.first_dialect:
                scanner.accept(Kind.ARROW)
            scanner.expect(Kind.END, "the end: * cannot be combined with other clauses")
            return Everything()
        if scanner.token.kind in (Kind.SINGLE_QUOTED, Kind.STAR):
            self._words.read(self._scope)  # It refuses these with a hint of their own.
        scanner.expect(Kind.END, "another clause: escape punctuation in a word with \\")
        return root or Nothing()

    def _star(self) -> bool:
        """Take a lone `*`, which later dialects allow in parentheses."""
        scanner = self._scanner
        opened = scanner.text[scanner.token.offset :].lstrip(b"( \t\r\n")
        if scanner.token.kind is Kind.STAR:
            return scanner.accept(Kind.STAR)
        if scanner.first_dialect or not opened.startswith((b"*)", b"* ", b"*=")):
            return False
        depth = 0
        while scanner.accept(Kind.OPEN):
            depth += 1
        scanner.expect(Kind.STAR, "*")
        for _ in range(depth):
            scanner.expect(Kind.CLOSE, ")")
        return True

    def _expression(self, reach: frozenset[Kind], left: _Operand | None = None) -> _Operand:
        """An operand, and whatever follows it while the next token is in `reach`."""
        scanner = self._scanner
        self._depth += 1
        if self._depth > self._max_depth:
            raise CommandError(
                f"The query is nested more than {self._max_depth} deep (MAX_NESTING)"
            )
        left = left or self._operand()
        while (kind := scanner.token.kind) in reach:
            if kind is Kind.ARROW:
                scanner.take()
                read_attributes(scanner, left.node)
            elif kind is Kind.BAR:
                left = self._union(left)
            else:
                left = _joined(Intersection, left, self._expression(self._reach.intersection))
        self._depth -= 1
        return left

    def _union(self, left: _Operand) -> _Operand:
        scanner = self._scanner
        scanner.take()
        left = _joined(Union, left, self._expression(self._reach.union))
        while not scanner.first_dialect and scanner.accept(Kind.BAR):
            if left.textual:
                # A third alternative of plain text ends where a field is named.
                right = self._expression(self._reach.union - NOT_TEXT)
            else:
                right = self._expression(self._reach.union)
                if right.textual and scanner.token.kind is Kind.BAR:
                    right = self._expression(frozenset({Kind.BAR}), right)
            left = _joined(Union, left, right)
        return left

    def _operand(self) -> _Operand:
        scanner = self._scanner
        kind = scanner.token.kind
        if kind is Kind.OPEN:
            scanner.take()
            inner = self._expression(ANYTHING)
            if scanner.token.kind is Kind.KNN_ARROW:
                scanner.take()
                raise scanner.error("KNN applies to the whole query, outside any parentheses")
            scanner.expect(Kind.CLOSE, ")")
            return inner
        if kind is Kind.MINUS or kind is Kind.TILDE:
            scanner.take()
            negated = kind is Kind.MINUS
            node, textual = self._expression(
                self._reach.negation if negated else self._reach.optional
            )
            return _Operand(node and (Negation if negated else Optional)([node]), textual)
        if kind in NOT_TEXT:
            if self._under_modifier and not scanner.first_dialect:
                raise scanner.error("a field's clause cannot name another field")
            return _Operand(self._field() if kind is Kind.FIELD else self._missing(), False)
        return _Operand(self._words.read(self._scope))

    def _missing(self) -> Node:
        scanner = self._scanner
        scanner.take()
        scanner.expect(Kind.OPEN, "(")
        name = unescape(scanner.expect(Kind.FIELD, "a field, as @name").text[1:])
        scanner.expect_before_text(Kind.CLOSE, ")")
        return Missing(name)

    def _field(self) -> Node | None:
        scanner = self._scanner
        operator = scanner.comparison()
        names = [unescape(scanner.take().text[1:])]
        if operator:
            return read_comparison(scanner, names[0], operator)
        while scanner.accept(Kind.BAR):
            names.append(unescape(scanner.take_value("a field's name, without @")))
        scanner.expect_before_text(Kind.COLON, ": after the field's name")
        if len(names) == 1 and scanner.token.kind is Kind.OPEN_BRACE:
            return read_tags(scanner, names[0])
        if len(names) == 1 and scanner.accept(Kind.OPEN_SQUARE):
            return read_bracketed(scanner, names[0])
        return self._modified(named_fields(self._schema, names))

    def _modified(self, fields: FieldSet) -> Node | None:
        outer = self._fields, self._scope, self._under_modifier
        self._fields = common_fields(self._fields, fields)
        self._scope = scope_of(self._schema, self._fields)
        self._under_modifier = True
        node = self._expression(self._reach.modifier).node
        self._fields, self._scope, self._under_modifier = outer
        if node is not None:
            restrict(node, fields)
        return node


def _joined(kind: type[Intersection | Union], left: _Operand, right: _Operand) -> _Operand:
    textual = left.textual and right.textual
    if left.node is None or right.node is None:
        return _Operand(left.node or right.node, textual)
    if isinstance(left.node, kind) and left.node.fields is None:
        left.node.children.append(right.node)
        return _Operand(left.node, textual)
    return _Operand(kind([left.node, right.node]), textual)

"""Compiles a planned query to the arrays that the search kernel runs."""

import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from common.generated import query_pb2
from common.generated.search_pb2 import Scoring
from common.jit.define import Bytes, Int64s, span
from shard.kernels import dictionary
from shard.kernels import program as p
from shard.kernels.blocks import MASK_BITS
from shard.search.steps import Step, shape_query

KERNEL_SCORERS = {
    "TFIDF": p.TFIDF,
    "TFIDF.DOCNORM": p.TFIDF_DOCNORM,
    "BM25": p.BM25,
    "BM25STD": p.BM25STD,
    "DISMAX": p.DISMAX,
    "DOCSCORE": p.DOCSCORE,
}
_PATTERN_KINDS = {
    query_pb2.Pattern.PREFIX: dictionary.PREFIX,
    query_pb2.Pattern.WILDCARD: dictionary.WILDCARD,
    query_pb2.Pattern.FUZZY: dictionary.FUZZY,
}
_MANY_STEPS = 256
_LITERAL_START = re.compile(rb"[^*?\\]*")


@dataclass(frozen=True)
class NumericSort:
    field: int
    descending: bool


@dataclass(frozen=True)
class Program:
    nodes: Int64s
    text: Bytes
    steps: tuple[Step, ...]  # one a node, in order
    scans_dictionary: bool

    @property
    def leaves(self) -> int:
        return int(self.nodes[p.LEAVES])

    @cached_property
    def frame(self) -> bytes:
        return span(self.nodes) + span(self.text)

    @cached_property
    def is_slow(self) -> bool:
        """Whether it is too long a job for the event loop, however few documents match."""
        return self.scans_dictionary or bool(self.given) or len(self.steps) > _MANY_STEPS

    @cached_property
    def given(self) -> list[query_pb2.Node]:
        """The nodes whose bitmaps the caller supplies, in order."""
        return [step.node for step in self.steps if step.kind == p.GIVEN]


def compile_program(
    root: query_pb2.Node,
    scoring: Scoring | None,
    sort: NumericSort | None = None,
    among_nearest: bool = False,
) -> Program:
    """A scorer that the kernel lacks leaves the hits unscored."""
    scoring = scoring or Scoring()
    scorer = KERNEL_SCORERS.get(scoring.scorer, p.UNSCORED)
    writer = _Writer(scorer)
    top = shape_query(root, scoring.weights, among_nearest)
    writer.write(top, 0)
    words = writer.words
    words[p.SCORER] = scorer
    words[p.AVERAGE_LENGTH] = _bits(scoring.weights.average_length)
    words[p.SORT_FIELD] = sort.field if sort else -1
    words[p.DESCENDING] = bool(sort and sort.descending)
    words[p.LEAVES] = sum(step.leaf >= 0 for step in writer.steps)
    words[p.USES_SLOP] = scorer in (p.TFIDF, p.TFIDF_DOCNORM, p.BM25) and _may_have_slop(top)
    text = np.frombuffer(bytes(writer.text), np.uint8)
    return Program(np.array(words, np.int64), text, tuple(writer.steps), writer.scans_dictionary)


def _may_have_slop(step: Step) -> bool:
    if step.kind in (p.ONE_OF, p.OPTIONAL):
        return any(_may_have_slop(child) for child in step.children if child.occurs)
    return step.kind in (p.AND, p.OR) and len(step.children) > 1


def _bits(value: float) -> int:
    return int.from_bytes(struct.pack("<d", value), "little", signed=True)


def _masks(fields: Sequence[int]) -> list[int]:
    mask = sum(1 << field for field in set(fields))
    return [mask >> (part * MASK_BITS) & ((1 << MASK_BITS) - 1) for part in range(3)]


class _Writer:
    def __init__(self, scorer: int) -> None:
        self.words = [0] * p.NODE
        self.text = bytearray()
        self.steps: list[Step] = []
        self.scans_dictionary = False
        self._scorer = scorer
        self._given = 0

    def write(self, step: Step, parent: int) -> None:
        at = len(self.words)
        row = [0] * p.NODE
        row[p.KIND], row[p.PARENT] = step.kind, parent
        row[p.WEIGHT], row[p.IDF] = _bits(step.weight), _bits(self._idf(step))
        row[p.FREQUENCY], row[p.SHAPE] = step.frequency, step.shape
        self._fill(step, row)
        self.words += row
        self.steps.append(step)
        for child in step.children:
            self.write(child, at)
        self.words[at + p.END] = len(self.words)

    def _idf(self, step: Step) -> float:
        """What the kernel's one formula for this scorer must multiply by."""
        if step.is_posted:
            return 1.0 if self._scorer == p.DISMAX else step.idf
        if self._scorer == p.BM25:
            return step.weight
        if self._scorer == p.BM25STD:
            return float(step.shape == p.VIRTUAL and step.weight != 0)
        return 1.0

    def _fill(self, step: Step, row: list[int]) -> None:
        node = step.node
        if step.kind == p.TERM:
            self._fill_leaf(row, step, node.term.fields, node.term.term, b"", b"")
        elif step.kind == p.PATTERN:
            self._fill_pattern(row, step, node.pattern)
        elif step.kind == p.RANGE:
            row[p.FIELD] = node.range.field
            row[p.LOW], row[p.HIGH] = _bits(node.range.low), _bits(node.range.high)
        elif step.kind == p.GIVEN:
            row[p.SLOT] = self._given
            self._given += 1
        elif step.kind == p.AND:
            row[p.SLOP], row[p.SCOPE] = -1, p.ANYWHERE
            if node.intersection.HasField("slop"):
                row[p.SLOP] = node.intersection.slop
                row[p.SCOPE] = p.ONE_FIELD if node.intersection.one_field else p.ASKED_FIELDS
            row[p.IN_ORDER] = node.intersection.in_order

    def _fill_pattern(self, row: list[int], step: Step, pattern: query_pb2.Pattern) -> None:
        kind, text = _PATTERN_KINDS[pattern.kind], pattern.text
        literal = len(text) if kind == dictionary.PREFIX else 0
        if kind == dictionary.WILDCARD and (start := _LITERAL_START.match(text)):
            literal = start.end()
        self.scans_dictionary |= not literal and pattern.distance != 1
        row[p.METHOD] = kind << 8 | pattern.distance
        stop = pattern.last_term + b"\0" if pattern.HasField("last_term") else b""
        prefix = pattern.namespace + text[:literal]
        self._fill_leaf(row, step, pattern.fields, prefix, text[literal:], stop)

    def _fill_leaf(self, row: list[int], step: Step, fields: Sequence[int], *parts: bytes) -> None:
        row[p.STATISTIC] = step.leaf
        row[p.MASK : p.MASK + 3] = _masks(fields)
        row[p.TEXT] = len(self.text)
        for number, part in enumerate(parts, 1):
            self.text += part
            row[p.TEXT + number] = len(self.text)

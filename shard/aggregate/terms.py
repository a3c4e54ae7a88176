"""The column behind matched_terms(): for each match, the terms that it owes its match to."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from common.columns.column import Column, Indexes, from_values
from common.columns.values import Array
from common.expressions.budget import Budget
from common.generated.query_pb2 import Node, Query, Term
from common.generated.search_pb2 import Scoring
from common.jit.define import Int32s
from shard.aggregate.documents import number_documents
from shard.index.snapshot import Snapshot
from shard.search.explanation import term_text
from shard.search.matching import Matcher
from shard.search.steps import Step
from shard.search.vocabulary import live_terms


def matched_terms(snapshot: Snapshot, root: Node, docs: list[Int32s], budget: Budget) -> Column:
    """In the query's order, and null where there are none."""
    snapshot = snapshot.only(docs)
    numbers = number_documents(snapshot, docs)
    matcher = Matcher(Query(root=root), Scoring(scorer="DISMAX"))
    steps = matcher.program.steps
    budget.require(8 * len(numbers) * len(steps), "matched_terms()")
    details = matcher.match_among(snapshot, details=True).details or ()
    counted = np.concatenate([np.empty((0, len(steps) + 1)), *details])[:, 1:] >= 0
    texts: list[bytes] = []
    rows: list[Indexes] = []
    for step, counts in zip(steps, counted.T, strict=True):
        for text, holders in _terms_of(step, snapshot, numbers) if step.is_posted else ():
            budget.check()
            texts.append(text)
            rows.append(holders[counts[holders]])
    owners = np.concatenate([np.empty(0, np.intp), *rows])
    order = owners.argsort(kind="stable")
    terms = np.repeat(np.array(texts, object), list(map(len, rows))).take(order).tolist()
    bounds = pairwise(owners.take(order).searchsorted(np.arange(len(numbers) + 1)).tolist())
    return from_values(
        [Array(tuple(terms[low:high])) if low < high else None for low, high in bounds]
    )


def _terms_of(step: Step, snapshot: Snapshot, numbers: Indexes) -> Iterator[tuple[bytes, Indexes]]:
    """A term, or each term that fits a pattern, with the rows that may hold it."""
    if not step.node.HasField("pattern"):
        yield term_text(step), np.arange(len(numbers))
        return
    pattern = step.node.pattern
    for text, _ in live_terms(snapshot, pattern):
        term = Term(term=pattern.namespace + text, fields=pattern.fields)
        found = Matcher(Query(root=Node(weight=1, term=term)), None).match_among(snapshot)
        yield text, numbers.searchsorted(number_documents(snapshot, found.docs))

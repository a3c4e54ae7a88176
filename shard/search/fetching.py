"""Adds content to the best hits: fields, highlights, payloads, sort keys and explanations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from common.generated.search_pb2 import Hits, SearchPlan
from common.plans import walk
from common.resp import NULL, bulk, encode
from common.schema import Schema
from shard.highlight import Decorator
from shard.index.attributes import language_of
from shard.index.snapshot import Snapshot
from shard.search.content import Document, Fields, Shown, encode_fields
from shard.search.explanation import explain
from shard.search.matching import Matcher
from shard.search.writing import Place


@dataclass(slots=True)
class Found:
    """The best hits, as yet without their content."""

    hits: Hits
    places: Sequence[Place]
    distances: Mapping[bytes, Sequence[float]]  # by name: one for each hit, which may be NaN


def needs_details(plan: SearchPlan) -> bool:
    """Whether the content depends on what each hit matched, which is slow to find."""
    content = plan.content
    return content.explanations or content.HasField("highlight") or content.HasField("summary")


class Fetcher:
    def __init__(self, plan: SearchPlan, schema: Schema, matcher: Matcher) -> None:
        self._plan = plan
        self._schema = schema
        self._matcher = matcher
        names = [plan.query.nearest.distance_name]
        names += [node.vector_range.distance_name for node in walk(plan.query.root)]
        self.distance_names = list(filter(None, names))
        self._fields = Fields(plan, schema, self.distance_names)
        content = plan.content
        self._decorator = None
        if content.HasField("highlight") or content.HasField("summary"):
            self._decorator = Decorator(schema, plan.query, content, plan.scoring.weights.idf)
        self._reads = self._fields.reads_document or content.payloads or content.sort_keys

    def fill(self, found: Found, snapshot: Snapshot) -> None:
        hits, places = found.hits, found.places
        content, schema, fields = self._plan.content, self._schema, self._fields
        details = self._details(snapshot, places) if needs_details(self._plan) else {}
        for number, (place, key) in enumerate(zip(places, hits.keys, strict=True)):
            segment, doc = snapshot.segments[place[0]].segment, place[1]
            document = Document(schema, segment, doc, content.dialect) if self._reads else None
            near = {name: own[number] for name, own in found.distances.items()}
            if fields.wanted:
                shown = fields.of(key, document, near)
                if self._decorator and document:
                    shown = self._decorate(self._decorator, shown, document, details[place])
                hits.fields.append(encode_fields(shown))
            if content.payloads and document:
                payload = document.text(schema.payload_field)
                hits.payloads.append(NULL if payload is None else bulk(payload))
            if content.sort_keys and document:
                hits.sort_keys.append(fields.sort_key(document, near))
            if content.explanations:
                program, scoring = self._matcher.program, self._plan.scoring
                lines = explain(program, scoring, segment, doc, details[place], hits.scores[number])
                hits.explanations.append(encode(lines, protocol=2))

    def _details(self, snapshot: Snapshot, places: Sequence[Place]) -> dict[Place, list[int]]:
        """Match the winners once more, this time noting what each of them matched."""
        docs = [
            np.array(sorted(doc for segment, doc in places if segment == number), np.int32)
            for number in range(len(snapshot.segments))
        ]
        neighbours = [(some, np.zeros(len(some))) for some in docs]
        matches = self._matcher.match_among(snapshot.only(docs), neighbours, details=True)
        return {
            (number, doc): row
            for number, rows in enumerate(matches.details or ())
            for doc, row in zip(matches.docs[number].tolist(), rows.tolist(), strict=True)
        }

    def _decorate(
        self, decorator: Decorator, shown: list[Shown], document: Document, details: list[int]
    ) -> list[Shown]:
        steps = zip(self._matcher.program.steps, details[1:], strict=True)
        matched = [n >= 0 for leaf, n in sorted((step.leaf, n) for step, n in steps) if leaf >= 0]
        language = language_of(self._schema, document.text(self._schema.language_field))
        return [
            (source, name, value and decorator.decorate(source, value, language, matched))
            for source, name, value in shown
        ]

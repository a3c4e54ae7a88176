"""Deciding what HIGHLIGHT and SUMMARIZE do to each returned field, and doing it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from common.analysis import CHINESE, Word, separators, split_words, stop_words
from common.columns.stored import MULTI_VALUE_DIALECT
from common.generated import query_pb2, search_pb2
from common.json.documents import Json, parse, serialize
from common.schema import Field, FieldType, Schema, TextOptions
from shard.highlight.fragments import Mark, MarkedText, Tags
from shard.highlight.terms import QueryTerms


@dataclass(frozen=True)
class _Treatment:
    text: TextOptions | None  # None unless the value's words are indexed
    highlight: bool
    summarize: bool


class Decorator:
    """Made once for a request. `idf` picks the best fragments; without it, all terms are equal."""

    def __init__(
        self,
        schema: Schema,
        query: query_pb2.Query,
        content: search_pb2.Content,
        idf: Sequence[float] = (),
    ) -> None:
        query_terms = QueryTerms(schema, query)
        self._schema = schema
        self._content = content
        self._idf = idf or [1.0] * query_terms.count
        self._tags = Tags(content.highlight.open, content.highlight.close)
        self._answered_by = cache(query_terms.answered_by)
        self._treatments: dict[bytes, _Treatment | None] = {}

    def decorate(
        self, source: bytes, value: bytes, language: str, matched: Sequence[bool]
    ) -> bytes:
        """One returned value of one hit, as the reply shows it.

        `source` is what the value was read from, and `language` is the document's. `matched` has
        an entry for each term and pattern, in depth-first order: whether the hit owes its match
        to it. That is never so under a negation, nor in a branch that failed as a whole.
        """
        if source not in self._treatments:
            self._treatments[source] = self._treatment_of(source)
        treatment = self._treatments[source]
        if treatment is None:
            return value
        if self._schema.on_json and self._content.dialect >= MULTI_VALUE_DIALECT:
            return serialize(self._decorated_json(parse(value), treatment, language, matched))
        return self._decorated(value, treatment, language, matched)

    def _treatment_of(self, source: bytes) -> _Treatment | None:
        content = self._content
        field = self._field_of(source)
        is_text = field is not None and field.type is FieldType.TEXT
        name = field.name if field else source
        listed = [*content.highlight.fields, *content.summary.fields]
        # Without RETURN, naming a field in either clause leaves all unnamed ones alone.
        if content.all_fields and listed and name not in listed:
            return None
        is_number = field is not None and field.type is FieldType.NUMERIC and not content.all_fields
        if is_number or (self._schema.on_json and not is_text):
            return None
        highlight = content.HasField("highlight") and name in (content.highlight.fields or [name])
        summarize = content.HasField("summary") and name in (content.summary.fields or [name])
        if not summarize and not (highlight and is_text):
            return None
        text = field.text if field and is_text and field.indexed else None
        return _Treatment(text, highlight, summarize)

    def _field_of(self, source: bytes) -> Field | None:
        if not self._content.all_fields and source in self._schema.by_name:
            return self._schema.by_name[source]
        candidates = (*self._schema.text_fields, *self._schema.fields)
        return next((field for field in candidates if field.identifier == source), None)

    def _decorated_json(
        self, value: Json, treatment: _Treatment, language: str, matched: Sequence[bool]
    ) -> Json:
        if isinstance(value, list):
            return [self._decorated_json(item, treatment, language, matched) for item in value]
        if isinstance(value, str):
            decorated = self._decorated(value.encode(), treatment, language, matched)
            return decorated.decode(errors="replace")
        return value

    def _decorated(
        self, value: bytes, treatment: _Treatment, language: str, matched: Sequence[bool]
    ) -> bytes:
        if treatment.text:
            marked = self._marked(value, treatment.text, language, matched)
        else:
            marked = MarkedText(value, (), separators(self._schema.text))
        if not marked.marks:
            return value if treatment.highlight else marked.opening(self._content.summary)
        tags = self._tags if treatment.highlight else Tags()
        if treatment.summarize:
            return marked.summary(self._content.summary, tags, self._idf)
        return marked.highlighted(tags)

    def _marked(
        self, text: bytes, options: TextOptions, language: str, matched: Sequence[bool]
    ) -> MarkedText:
        language = options.language or language
        words = split_words(text, options, language)
        skipped = stop_words(options)
        marks = []
        for position, word in enumerate(word for word in words if word.text not in skipped):
            for term in self._answered_by(word.text, options, language):
                if matched[term]:
                    marks.append(Mark(word.start, word.end, position, term))
                    break
        edges = _edges(words) if language == CHINESE else ()
        return MarkedText(text, marks, separators(options), edges)


def _edges(words: Sequence[Word]) -> list[int]:
    return [edge for word in words for edge in (word.start, word.end)]

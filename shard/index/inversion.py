"""Turns a batch's texts, tags and missing fields into a term dictionary and postings."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from common import terms
from common.jit.define import Int64s
from common.schema import Field, FieldType, Schema, Synonym, TextOptions
from common.settings import Settings
from shard.index.extraction import FieldValues
from shard.index.segment import Arrays
from shard.index.spans import Spans, offsets
from shard.index.vocabulary import Analyser, Vocabulary
from shard.kernels import blocks, postings

_STEM_SHARE = 0.2  # of a field's weight, which a stem's frequency gets
_POSITION_BOUND = 7  # bytes for a gap and a field


@dataclass(frozen=True)
class Contexts:
    """The language and the synonyms of each document. Most batches have one such pair."""

    pairs: Sequence[tuple[str, tuple[Synonym, ...]]]
    codes: Int64s


def invert(
    schema: Schema, settings: Settings, found: Sequence[FieldValues], contexts: Contexts
) -> Arrays:
    size = len(contexts.codes)
    vocabulary = Vocabulary()
    texts: dict[TextOptions, list[FieldValues]] = {}
    tables = [np.empty((0, postings.VALUE_SIZE), np.int64)]
    for values in found:
        field = values.field
        if field.indexed and len(values.docs) and field.type is FieldType.TEXT:
            texts.setdefault(field.text, []).append(values)
            if field.index_empty and (empty := values.spans.lengths == 0).any():
                rows = _text_rows(values, settings)[empty]
                tables.append(_with_tokens(rows, vocabulary.token_count, 1))
                vocabulary.add_marks(terms.WORD, len(rows))
        elif field.indexed and len(values.docs) and field.type is FieldType.TAG:
            tables.append(_with_tokens(_plain_rows(values.docs), vocabulary.token_count, 1))
            vocabulary.add_tags(values.spans, field)
        if field.index_missing and len(values.present) < size:
            lacking = np.setdiff1d(np.arange(size), values.present, assume_unique=True)
            tables.append(_with_tokens(_plain_rows(lacking), vocabulary.token_count, 1))
            vocabulary.add_marks(terms.missing_term(field.number), len(lacking))
    for alike in texts.values():
        tables += _add_texts(vocabulary, alike, settings, contexts)
    table = np.concatenate(tables)
    table = table[np.lexsort((table[:, postings.FIELD], table[:, postings.DOCUMENT]))]
    return _encode(vocabulary, table, size, schema.frequencies)


def _plain_rows(docs: Int64s) -> Int64s:
    rows = np.zeros((len(docs), postings.VALUE_SIZE), np.int64)
    rows[:, postings.DOCUMENT] = docs
    rows[:, postings.FIELD] = postings.NOT_TEXT
    return rows


def _text_rows(values: FieldValues, settings: Settings) -> Int64s:
    field: Field = values.field
    weight = int(min(field.weight, postings.MAX_FREQUENCY))
    rows = _plain_rows(values.docs)
    rows[:, postings.FIELD] = field.text_number
    rows[:, postings.WEIGHT] = max(1, weight)
    rows[:, postings.STEM_WEIGHT] = max(1, int(weight * _STEM_SHARE))
    rows[:, postings.OFFSETS] = field.text.offsets
    further = values.docs[1:] == values.docs[:-1]
    rows[1:, postings.GAP] = further * max(settings.multi_text_slop - 1, 0)
    return rows


def _with_tokens(rows: Int64s, first: int, counts: Int64s | int) -> Int64s:
    rows[:, postings.TOKEN_COUNT] = counts
    rows[:, postings.FIRST_TOKEN] = first + offsets(rows[:, postings.TOKEN_COUNT])[:-1]
    return rows


def _add_texts(
    vocabulary: Vocabulary, alike: list[FieldValues], settings: Settings, contexts: Contexts
) -> list[Int64s]:
    """Analyse fields that share their options together, a language at a time."""
    options = alike[0].field.text
    rows = np.concatenate([_text_rows(values, settings) for values in alike])
    starts = np.concatenate([values.spans.starts for values in alike])
    lengths = np.concatenate([values.spans.lengths for values in alike])
    spans = Spans(alike[0].spans.data, starts, lengths)
    codes = contexts.codes[rows[:, postings.DOCUMENT]]
    tables = []
    for code, (language, synonyms) in enumerate(contexts.pairs):
        chosen = codes == code
        shortest = settings.min_phonetic_term_length
        analyser = Analyser(options, options.language or language, synonyms, shortest)
        first = vocabulary.token_count
        counts = vocabulary.add_texts(spans.take(chosen), analyser)
        tables.append(_with_tokens(rows[chosen], first, counts))
    return tables


def _encode(vocabulary: Vocabulary, table: Int64s, size: int, keep_frequencies: bool) -> Arrays:
    pair_terms, dictionary = vocabulary.pair_terms().rank()
    pair_words = np.concatenate([np.empty(0, np.int64), *vocabulary.pair_words])
    pair_stems = np.concatenate([np.empty(0, np.bool_), *vocabulary.pair_stems])
    tokens = np.concatenate([np.empty(0, np.int32), *vocabulary.tokens])

    variants = (pair_terms << 1 | pair_stems)[np.argsort(pair_words, kind="stable")]
    variant_starts = offsets(np.bincount(pair_words, minlength=vocabulary.word_count))
    uses = np.bincount(tokens, minlength=vocabulary.word_count)[pair_words]
    cursors = offsets(np.bincount(pair_terms, uses).astype(np.int64))
    occurrences = np.empty(cursors[-1], np.int64)
    lengths = np.zeros(size, np.int32)
    postings.place_occurrences(
        table, tokens, variant_starts.astype(np.int32), variants, cursors, occurrences, lengths
    )

    bound = len(occurrences) * (blocks.POSTING_BOUND + _POSITION_BOUND) + 2 * blocks.HEADER
    data = np.empty(bound, np.uint8)
    starts = np.zeros(len(dictionary) + 1, np.int64)
    documents = np.zeros(len(dictionary), np.int32)
    greatest = np.zeros(size, np.int32)
    writer = np.empty(blocks.WRITER_SIZE, np.int64)
    used = postings.encode_postings(
        table,
        occurrences,
        cursors[:-1],
        keep_frequencies,
        writer,
        data,
        starts,
        documents,
        greatest,
    )
    return {
        "term_bytes": dictionary.data,
        "term_starts": dictionary.starts,
        "term_documents": documents,
        "posting_starts": starts,
        "postings": padded(data, used),
        "max_frequencies": greatest,
        "lengths": lengths,
    }


def padded(data: NDArray[np.uint8], used: int) -> NDArray[np.uint8]:
    """The used part of an oversized buffer of postings, with the spare bytes that readers need."""
    return np.concatenate([data[:used], np.zeros(blocks.PADDING, np.uint8)])

"""Splits a batch's texts and tags into tokens, and works out the terms of each distinct word.

Kernels do the work that grows with the text. Python only sees each distinct word once a batch.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, compress
from operator import ne
from typing import Any

import numpy as np
from numpy.typing import NDArray

from common import analysis, terms
from common.jit.define import Int32s, Int64s
from common.schema import Field, Synonym, TextOptions, groups_by_term
from shard.index.spans import Packed, Spans, lengths_of, offsets
from shard.kernels import strings


@dataclass(frozen=True)
class Analyser:
    """All that decides the terms of a text."""

    options: TextOptions
    language: str
    synonyms: tuple[Synonym, ...]
    min_phonetic_length: int


class Vocabulary:
    """Collects tokens, which are numbered words, and pairs of a word and one of its terms."""

    def __init__(self) -> None:
        self.word_count = 0
        self.token_count = 0
        self.tokens: list[Int32s] = []
        self.pair_words: list[NDArray[Any]] = []
        self.pair_stems: list[NDArray[Any]] = []
        self._term_bytes: list[bytes] = []
        self._term_lengths: list[Int64s] = [np.empty(0, np.int64)]

    def pair_terms(self) -> Spans:
        lengths = np.concatenate(self._term_lengths)
        data = np.frombuffer(b"".join(self._term_bytes), np.uint8)
        return Spans(data, offsets(lengths)[:-1], lengths)

    def add_texts(self, texts: Spans, analyser: Analyser) -> Int64s:
        """Returns how many tokens each text has."""
        if analyser.language == analysis.CHINESE:
            texts = Packed.of(list(map(analysis.separate_chinese, texts.tolist()))).spans()
        tokens, counts = _tokenize(texts, analysis.separators(analyser.options))
        codes, words = tokens.intern()
        self._pair_text_words(words, analyser)
        self._add_tokens(codes, len(words))
        return counts

    def add_tags(self, values: Spans, field: Field) -> None:
        """A whole value is one token, and its tags are that word's terms."""
        codes, distinct = values.intern()
        tags = [analysis.split_tags(value, field) for value in distinct]
        namespace = terms.tag_namespace(field.number)
        words = np.repeat(np.arange(len(tags)), list(map(len, tags)))
        self._pair(words, namespace, list(chain.from_iterable(tags)))
        self._add_tokens(codes, len(distinct))

    def add_marks(self, term: bytes, count: int) -> None:
        """That many tokens of a word with one given term."""
        self._pair(np.zeros(1, np.int64), b"", [term])
        self._add_tokens(np.zeros(count, np.int32), 1)

    def _add_tokens(self, codes: Int32s, word_count: int) -> None:
        self.tokens.append(codes + self.word_count)
        self.token_count += len(codes)
        self.word_count += word_count

    def _pair(self, words: NDArray[Any], namespace: bytes, texts: Sequence[bytes]) -> None:
        self.pair_words.append(words + self.word_count)
        self.pair_stems.append(np.full(len(words), namespace == terms.STEM))
        self._term_bytes.append(namespace.join([b"", *texts]))
        self._term_lengths.append(lengths_of(texts) + len(namespace))

    def _pair_text_words(self, words: list[bytes], analyser: Analyser) -> None:
        options = analyser.options
        if not all(map(bytes.isascii, words)):
            words = [w if w.isascii() else analysis.fold(w, options.fold_accents) for w in words]
        kept = ~_flags(map(analysis.stop_words(options).__contains__, words))
        numbers = kept.nonzero()[0]
        words = list(compress(words, kept.tolist()))
        self._pair(numbers, terms.WORD, words)
        if options.stem:
            stems = analysis.stem_words(words, analyser.language)
            differs = _flags(map(ne, words, stems)) & (lengths_of(words) >= options.min_stem_size)
            self._pair(numbers[differs], terms.STEM, list(compress(stems, differs.tolist())))
        if options.phonetic:
            size = analyser.min_phonetic_length
            codes = [analysis.phonetic_code(word) if len(word) >= size else b"" for word in words]
            self._pair(numbers[_flags(map(bool, codes))], terms.PHONETIC, list(filter(None, codes)))
        if analyser.synonyms:
            groups = groups_by_term(analyser.synonyms)
            found = [groups.get(word, ()) for word in words]
            owners = numbers.repeat(list(map(len, found)))
            self._pair(owners, terms.SYNONYM, list(chain.from_iterable(found)))


def _flags(values: Iterable[bool]) -> NDArray[np.bool_]:
    return np.frombuffer(bytes(values), np.bool_)


def _tokenize(texts: Spans, separators: bytes) -> tuple[Spans, Int64s]:
    size = int(texts.lengths.sum())
    most = (size + len(texts)) // 2 + 1
    words, starts, lengths = np.empty(size, np.uint8), np.empty(most, int), np.empty(most, int)
    counts = np.empty(len(texts), np.int64)
    table = np.frombuffer(separators, np.uint8)
    count = strings.tokenize(
        texts.data, texts.starts, texts.lengths, table, words, starts, lengths, counts
    )
    return Spans(words, starts[:count], lengths[:count]), counts

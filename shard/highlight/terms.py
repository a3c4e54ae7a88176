"""Which of a query's terms and patterns a word of a document answers to."""

import fnmatch
import re
from collections import defaultdict
from collections.abc import Callable

from common import terms
from common.analysis import fold, phonetic_code, stem_words
from common.generated.query_pb2 import Pattern, Query
from common.plans import COUNTED, kind_of, walk
from common.schema import Schema, TextOptions

_WILDCARD_LITERAL = re.compile(r"\\(.)|(\[)", re.DOTALL)


class QueryTerms:
    """Terms and patterns are numbered in depth-first order, as in `Weights.idf`."""

    def __init__(self, schema: Schema, query: Query) -> None:
        self._exact: dict[bytes, list[int]] = defaultdict(list)
        self._patterns: list[tuple[int, Callable[[bytes], bool]]] = []
        self._groups: dict[bytes, list[bytes]] = defaultdict(list)
        leaves = [node for node in walk(query.root) if kind_of(node) in COUNTED]
        self.count = len(leaves)
        for number, leaf in enumerate(leaves):
            if leaf.HasField("term"):
                self._exact[leaf.term.term].append(number)
            elif leaf.pattern.namespace == terms.WORD:
                self._patterns.append((number, _test_for(leaf.pattern)))
        if any(term.startswith(terms.SYNONYM) for term in self._exact):
            for synonym in schema.synonyms:
                self._groups[synonym.term].append(terms.SYNONYM + synonym.group)

    def answered_by(self, word: bytes, options: TextOptions, language: str) -> list[int]:
        held = [terms.WORD + word, *self._groups.get(fold(word), ())]
        if options.stem and len(word) >= options.min_stem_size:
            held += [terms.STEM + stem for stem in stem_words([word], language) if stem != word]
        if options.phonetic:
            held.append(terms.PHONETIC + phonetic_code(word))
        exact = [number for term in held for number in self._exact.get(term, ())]
        return exact + [number for number, fits in self._patterns if fits(word)]


def _test_for(pattern: Pattern) -> Callable[[bytes], bool]:
    fits = _shape_test(pattern)
    if not pattern.HasField("last_term"):
        return fits
    return lambda word: terms.WORD + word <= pattern.last_term and fits(word)


def _shape_test(pattern: Pattern) -> Callable[[bytes], bool]:
    if pattern.kind == Pattern.PREFIX:
        return lambda word: word.startswith(pattern.text)
    text = _decoded(pattern.text)
    if pattern.kind == Pattern.WILDCARD:
        # fnmatch, because its expressions never backtrack exponentially.
        glob = _WILDCARD_LITERAL.sub(lambda match: _glob_literal(match[1] or match[2]), text)
        expression = re.compile(fnmatch.translate(glob))
        return lambda word: expression.match(_decoded(word)) is not None

    from rapidfuzz.distance import Levenshtein

    most = pattern.distance
    return lambda word: Levenshtein.distance(text, _decoded(word), score_cutoff=most) <= most


def _glob_literal(character: str) -> str:
    return f"[{character}]" if character in "*?[" else character


def _decoded(text: bytes) -> str:
    return text.decode(errors="surrogateescape")

"""Words to terms: folded as their fields fold them, and joined by their other forms.

As in RediSearch, only a word that is required for itself is expanded. One in a phrase, or under
`-`, `~` or KNN, is searched for as it stands.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from common.analysis import CHINESE, fold, phonetic_code, split_words, stem_words, stop_words
from common.errors import CommandError
from common.extensions import REGISTRY
from common.extensions.expanders import BUILT_IN_EXPANDERS
from common.query.options import QueryOptions
from common.query.scanner import unescape
from common.query.scope import Scope, scope_of
from common.query.tree import (
    Branch,
    FieldSet,
    Intersection,
    Nearest,
    Node,
    Nothing,
    Pattern,
    Phrase,
    Tags,
    Term,
    Union,
    Word,
    common_fields,
    restrict,
)
from common.schema import Schema, TextOptions
from common.settings import Settings
from common.terms import PHONETIC, STEM, SYNONYM, WORD

NO_EMPTY_VALUES = "Use `INDEXEMPTY` in field creation in order to index and query for empty strings"


class Analyser:
    def __init__(self, schema: Schema, settings: Settings, options: QueryOptions) -> None:
        self._schema = schema
        self._settings = settings
        self._options = options
        self._searched = options.searched_fields(schema)

    def analyse(self, node: Node, expand: bool) -> Node:
        match node:
            case Word():
                if not node.text:
                    self._check_empty_values(node)
                return self._by_group(node, partial(self._word, node, expand and not node.verbatim))
            case Pattern():
                return self._by_group(node, partial(_folded, node))
            case Phrase():
                return self._by_group(node, partial(self._phrase, node))
            case Branch() if not isinstance(node, Tags):
                expand = expand and isinstance(node, Intersection | Union)
                return replace(node, children=[self.analyse(c, expand) for c in node.children])
            case Nearest(filter=Node() as inner):
                return replace(node, filter=self.analyse(inner, False))
        return node

    def _scope(self, fields: FieldSet) -> Scope:
        if not self._schema.field_masks:
            return scope_of(self._schema, None)
        return scope_of(self._schema, common_fields(fields, self._searched))

    def _by_group(self, node: Node, read: Callable[[TextOptions], Node | None]) -> Node:
        """The node as each group of its fields reads it. Groups that agree share one reading."""
        groups = self._scope(node.fields).groups
        readings: list[tuple[Node, frozenset[int]]] = []
        for options, fields in groups.items():
            if (reading := read(options)) is None:
                continue
            for place, (earlier, earlier_fields) in enumerate(readings):
                if earlier == reading:
                    readings[place] = earlier, earlier_fields | fields
                    break
            else:
                readings.append((reading, fields))
        if not readings:
            return Nothing()
        if len(readings) == 1 and len(readings[0][1]) == sum(map(len, groups.values())):
            return readings[0][0]
        for reading, fields in readings:
            restrict(reading, fields)
        return Union([reading for reading, _ in readings], fields=node.fields)

    def _language(self, options: TextOptions) -> str:
        return options.language or self._options.language or self._schema.language

    def _split(self, text: bytes, options: TextOptions, language: str | None) -> list[bytes]:
        words = [word.text for word in split_words(text, options, language)]
        return [word for word in words if word not in stop_words(options)]

    def _word(self, word: Word, expand: bool, options: TextOptions) -> Node | None:
        language = self._language(options)
        texts = [fold(unescape(word.text), options.fold_accents)]
        if not word.whole and (pieces := self._split(word.text, options, language)):
            texts = pieces
        terms = [Term(WORD, text, fields=word.fields, weight=word.weight) for text in texts]
        nodes = [self._expanded(term, word, options) if expand else term for term in terms]
        return nodes[0] if len(nodes) == 1 else Intersection(nodes, fields=word.fields)

    def _phrase(self, phrase: Phrase, options: TextOptions) -> Node | None:
        if not options.offsets and self._schema.text.offsets:
            if not any(field.text.offsets for field in self._scope(phrase.fields).fields):
                raise CommandError("A phrase cannot be matched in a field that has NOOFFSETS")
            return None
        children: list[Node] = []
        for child in phrase.children:
            if isinstance(child, Pattern):
                children.append(_folded(child, options))
            elif isinstance(child, Word):
                texts = (
                    [fold(child.text)]
                    if child.whole
                    else self._split(child.text, options, self._language(options))
                )
                children += (Term(WORD, text, fields=child.fields) for text in texts)
        return replace(phrase, children=children)

    def _expanded(self, term: Term, word: Word, options: TextOptions) -> Node:
        if self._options.expander in BUILT_IN_EXPANDERS:
            others = list(self._built_in_forms(term, word, options))
        else:
            others = list(self._extension_forms(term, options))
        return Union([term, *others], fields=term.fields) if others else term

    def _built_in_forms(self, term: Term, word: Word, options: TextOptions) -> Iterator[Node]:
        namespaces = BUILT_IN_EXPANDERS[self._options.expander]
        form = partial(Term, expanded=True, fields=term.fields)
        if SYNONYM in namespaces:
            for group in self._schema.synonym_groups.get(term.text, ()):
                yield form(SYNONYM, group)
        if PHONETIC in namespaces and word.phonetic is not False:
            # As in RediSearch, a word that is left with no field is expanded as for all of them.
            fields = term.fields if word.phonetic else term.fields or None
            if scope_of(self._schema, fields).phonetic:
                if code := phonetic_code(term.text):
                    yield form(PHONETIC, code)
            elif word.phonetic:
                raise CommandError("field does not support phonetics")
        language = self._language(options)
        if STEM in namespaces and term.text and options.stem and language not in ("none", CHINESE):
            stem = self._stem(term.text, language, options)
            yield form(STEM, stem)
            if stem != term.text:
                yield form(WORD, stem)

    def _stem(self, word: bytes, language: str, options: TextOptions) -> bytes:
        # MINSTEMLEN does not apply to queries, as in RediSearch, but a raised MINSTEMSIZE does.
        if options.min_stem_size > max(self._settings.min_stem_length, len(word)):
            return word
        return stem_words([word], language)[0]

    def _extension_forms(self, term: Term, options: TextOptions) -> Iterator[Node]:
        language = self._language(options)
        for expansion in REGISTRY.expand(self._options.expander, term.text, language):
            texts = self._split(expansion.text.encode(errors="surrogateescape"), options, language)
            terms: list[Node] = [Term(WORD, text, True, fields=term.fields) for text in texts]
            if len(terms) > 1:
                terms = [(Phrase if expansion.phrase else Intersection)(terms, fields=term.fields)]
            for node in terms:
                node.weight = expansion.weight
                yield node

    def _check_empty_values(self, word: Word) -> None:
        fields = scope_of(self._schema, word.fields).fields
        if word.fields and not any(field.index_empty for field in fields):
            raise CommandError(NO_EMPTY_VALUES)


def _folded(pattern: Pattern, options: TextOptions) -> Pattern:
    return replace(pattern, text=fold(pattern.text, options.fold_accents))

"""The leaves of a text query: words, patterns and phrases. A stop word is read as None."""

import re
from functools import lru_cache

from common.errors import CommandError
from common.query.patterns import has_star, starred, wildcard
from common.query.scanner import Kind, Scanner, unescape
from common.query.scope import Scope
from common.query.tree import Form, Intersection, Node, Pattern, Phrase, Word
from common.settings import Settings

_PLAIN = (Kind.WORD, Kind.NUMBER)
_MOST_PERCENT_SIGNS = 3


class WordReader:
    def __init__(self, scanner: Scanner, settings: Settings, keep_stop_words: bool) -> None:
        self._scanner = scanner
        self._settings = settings
        self._keep_stop_words = keep_stop_words

    def read(self, scope: Scope) -> Node | None:
        scanner = self._scanner
        token = scanner.token
        match token.kind:
            case Kind.WORD | Kind.NUMBER:
                return self._run(scope) if scanner.first_dialect else self._word(scope)
            case Kind.PARAMETER:
                return Word(scanner.take_parameter("a parameter")[1], whole=True)
            case Kind.STARRED | Kind.PERCENT:
                return self._pattern()
            case Kind.WILDCARD:
                return wildcard(scanner.take().text, scanner, token.offset)
            case Kind.QUOTED:
                return self._quoted(scanner.take().text[1:-1], scope)
            case Kind.QUOTE:
                return self._phrase_of_tokens(scope)
            case Kind.SINGLE_QUOTED:
                raise scanner.error("write a phrase in double quotes, and an apostrophe as \\'")
            case Kind.STAR:
                raise scanner.error("* is either the whole query or part of a word")
            case Kind.END:
                raise scanner.error("the query ends too soon")
        raise scanner.error("expected a word, a phrase, @field or (")

    def _is_stop_word(self, text: bytes, scope: Scope) -> bool:
        return not self._keep_stop_words and scope.is_stop_word(unescape(text))

    def _word(self, scope: Scope) -> Word | None:
        word = self._word_unless_stop(scope)
        if word is None:
            self._scanner.take()
        return word

    def _word_unless_stop(self, scope: Scope) -> Word | None:
        """A stop word is left for the next read."""
        scanner = self._scanner
        if scanner.token.kind is Kind.NUMBER:
            return Word(scanner.take().text, whole=True, verbatim=not scanner.first_dialect)
        return None if self._is_stop_word(scanner.token.text, scope) else Word(scanner.take().text)

    def _run(self, scope: Scope) -> Node | None:
        """Dialect 1 takes words up to a stop word as one operand. The first two may be numbers."""
        scanner = self._scanner
        if (first := self._word(scope)) is None:
            return None
        words: list[Node] = [first]
        while scanner.token.kind in (_PLAIN if len(words) == 1 else (Kind.WORD,)):
            if (word := self._word_unless_stop(scope)) is None:
                break
            words.append(word)
        return first if len(words) == 1 else Intersection(words)

    def _pattern(self) -> Pattern:
        scanner = self._scanner
        if (token := scanner.token).kind is Kind.STARRED:
            pattern = starred(token.text, scanner, token.offset)
            scanner.take()
            return pattern
        distance = 0
        while distance < _MOST_PERCENT_SIGNS and scanner.accept(Kind.PERCENT):
            distance += 1
        text = scanner.take_value("a word between one to three pairs of %")
        for _ in range(distance):
            scanner.expect(Kind.PERCENT, "as many % after the word as before it")
        return self._fuzzy(text, distance)

    def _fuzzy(self, text: bytes, distance: int) -> Pattern:
        if distance > (most := self._settings.max_fuzzy_distance):
            raise CommandError(f"The fuzzy distance is more than {most} (MAX_FUZZY_DISTANCE)")
        return Pattern(Form.FUZZY, unescape(text), distance)

    def _phrase_of_tokens(self, scope: Scope) -> Node | None:
        """Dialect 1's phrase, in which operators must be escaped."""
        scanner = self._scanner
        scanner.take()
        if not scanner.first_dialect:
            raise scanner.error('expected the closing "')
        parts: list[Node | None] = []
        while not (parts and scanner.accept(Kind.QUOTE)):
            if scanner.token.kind in _PLAIN:
                parts.append(self._word(scope))
            elif scanner.token.kind in (Kind.STARRED, Kind.PERCENT):
                parts.append(self._pattern())
            elif scanner.token.kind is Kind.QUOTE:
                raise scanner.error("an empty value needs DIALECT 2")
            else:
                raise scanner.error('expected a word or the closing "')
        if len(parts) == 1 and isinstance(word := parts[0], Word):
            word.verbatim = True
            return word
        kept = [part for part in parts if part]
        return Phrase(kept) if kept else None

    def _quoted(self, text: bytes, scope: Scope) -> Node | None:
        if not text:
            return Word(b"", whole=True, verbatim=True)
        parts: list[Node] = []
        stopped = False
        for match in _phrase_pattern(scope.inner_punctuation).finditer(text):
            self._scanner.count()
            if match[1]:
                parts.append(self._fuzzy(match[2], len(match[1])))
            elif has_star(match[0]):
                # A dollar sign in a phrase is text, never a parameter.
                written = match[0].replace(b"$", b"\\$").replace(b"\\\\$", b"\\$")
                parts.append(starred(written, self._scanner, 0))
            elif self._is_stop_word(match[0], scope):
                stopped = True
            else:
                parts.append(Word(match[0]))
        return None if stopped and not parts else Phrase(parts)


@lru_cache(maxsize=64)
def _phrase_pattern(inner: bytes) -> re.Pattern[bytes]:
    kept = re.escape(inner.replace(b"*", b"").replace(b'"', b""))
    word = rb"(?:[\w\x80-\xff%b]|\\.)" % kept
    fuzzy = rb"(%%{1,3})((?:(?!%%)%b)++)\1" % word
    return re.compile(rb"%b|\*?%b++(?:\*%b++)*+\*?" % (fuzzy, word, word), re.DOTALL)

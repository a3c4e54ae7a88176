"""The options that say how text becomes terms. Each may be given for an index or for a field."""

from collections.abc import Callable
from dataclasses import replace

from common.analysis import fold, language_named
from common.arguments import Arguments
from common.errors import CommandError
from common.schema import TextOptions


def read_language(arguments: Arguments) -> str:
    language = language_named(arguments.take("LANGUAGE"))
    if language is None:
        raise CommandError("Invalid language")
    return language


def _punctuation(options: TextOptions, arguments: Arguments) -> TextOptions:
    punctuation = arguments.take("PUNCTUATION")
    if not punctuation or not punctuation.isascii():
        raise CommandError("PUNCTUATION must be one or more ASCII characters")
    return replace(options, punctuation=punctuation)


def _stop_words(options: TextOptions, arguments: Arguments) -> TextOptions:
    words = {fold(word) for word in arguments.take_list("STOPWORDS")}
    return replace(options, stop_words=tuple(sorted(words - {b""})))


def _min_stem_size(options: TextOptions, arguments: Arguments) -> TextOptions:
    return replace(options, min_stem_size=arguments.take_integer("MINSTEMSIZE", 1, 2**31 - 1))


TEXT_OPTIONS: dict[bytes, Callable[[TextOptions, Arguments], TextOptions]] = {
    b"PUNCTUATION": _punctuation,
    b"STOPWORDS": _stop_words,
    b"NOSTOPWORDS": lambda options, _: replace(options, stop_words=()),
    b"MINSTEMSIZE": _min_stem_size,
    b"NOSTEM": lambda options, _: replace(options, stem=False),
    b"WITHOFFSETS": lambda options, _: replace(options, offsets=True),
    b"NOOFFSETS": lambda options, _: replace(options, offsets=False),
    b"FOLDACCENTS": lambda options, _: replace(options, fold_accents=True),
}

"""How text becomes terms, for documents and queries alike.

split_words(b"The Running cats", options)     # the, running, cats, with their byte offsets
stop_words(options)                           # drops `the`
stem_words([b"running", b"cats"], "english")  # run, cat
"""

from common.analysis.chinese import (
    CHINESE,
    dictionary_digest,
    separate_chinese,
    use_chinese_dictionary,
)
from common.analysis.folding import fold, sort_form
from common.analysis.phonetics import phonetic_code
from common.analysis.stemming import ANALYSER_VERSION, LANGUAGES, language_named, stem_words
from common.analysis.tags import split_tags, tag_form
from common.analysis.words import DEFAULT_PUNCTUATION, Word, separators, split_words, stop_words

__all__ = [
    "ANALYSER_VERSION",
    "CHINESE",
    "DEFAULT_PUNCTUATION",
    "LANGUAGES",
    "Word",
    "dictionary_digest",
    "fold",
    "language_named",
    "phonetic_code",
    "separate_chinese",
    "separators",
    "sort_form",
    "split_tags",
    "split_words",
    "stem_words",
    "stop_words",
    "tag_form",
    "use_chinese_dictionary",
]

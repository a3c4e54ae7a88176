"""Seeded schemas and documents, with few enough words that most queries match something."""

import json
import re
from dataclasses import dataclass
from random import Random

# The words of a family share a stem or a sound. Every Snowball release stems them alike.
FAMILIES = (
    *(("run", "runs", "running", "runner"), ("walk", "walked", "walking"), ("cat", "cats")),
    *(("dog", "dogs"), ("jump", "jumps", "jumped"), ("smith", "smyth"), ("john", "jon")),
    *(("red", "reed"), ("green",), ("blue",), ("apple", "apples", "apply"), ("pear",)),
    *(("stone", "stones"), ("store",), ("420",), ("2024",)),
)
WORDS = tuple(word for family in FAMILIES for word in family)
STOP_WORDS = ("the", "and", "for")
TAGS = ("red", "green", "Blue", "dark red", "a-b", "redder", "7")
# With more documents RediSearch may split a numeric tree, which changes scores beside a range.
FEW_DOCUMENTS = 14
# RediSearch lets a phrase run from one field into the next. This keeps fields too far apart.
PADDING = " pad" * 6


@dataclass(frozen=True)
class Corpus:
    create: tuple
    setup: tuple[tuple, ...]  # between FT.CREATE and the documents
    documents: dict[str, dict]
    on_json: bool
    text_fields: tuple[str, ...]
    stop_words: tuple[str, ...]
    apart: bool  # no document has a family of words in two fields

    def has(self, option):
        return option in self.create

    def is_in_some_fields_only(self, word):
        """Whether some text fields have the word and others never do."""
        found = {
            any(
                word in re.findall(r"\w+", each.get(name, "").lower())
                for each in self.documents.values()
            )
            for name in self.text_fields
        }
        return len(found) == 2

    def write(self, key, document):
        if self.on_json:
            return ("JSON.SET", key, "$", json.dumps(document))
        return ("HSET", key, *(part for pair in document.items() for part in pair))

    def commands(self, first=None):
        keys = sorted(self.documents, key=lambda key: key != first)
        writes = [self.write(key, self.documents[key]) for key in keys]
        return [self.create, *self.setup, *writes]


def random_corpus(random: Random) -> Corpus:
    on_json = random.random() < 0.2
    text_fields = ("title", "body", "note")[: random.randint(1, 3)]
    # RediSearch needs a suffix trie on all the fields of a query, or on none.
    trie = _some(random, "WITHSUFFIXTRIE")
    fields = {name: _text_field(random, trie) for name in text_fields}
    fields["tag"] = ["TAG", "SEPARATOR", ",", *_some(random, "CASESENSITIVE", "WITHSUFFIXTRIE")]
    fields["tag"] += ["INDEXEMPTY", "INDEXMISSING", *_some(random, "SORTABLE")]
    fields["size"] = ["NUMERIC", "INDEXMISSING", *_some(random, "SORTABLE")]
    fields["rank"] = ["NUMERIC", "SORTABLE"]
    fields["place"] = ["GEO"]

    options = ["ON", "JSON" if on_json else "HASH"]
    stop_words = STOP_WORDS
    if random.random() < 0.2:
        stop_words = tuple(random.sample(("the", "dog", "blue"), random.randint(0, 2)))
        options += ["STOPWORDS", len(stop_words), *stop_words]
    if random.random() < 0.3:
        options += ["SCORE_FIELD", "$.boost" if on_json else "boost"]
    if random.random() < 0.2:
        options += ["SCORE", 0.5]
    if not on_json:
        options += ["PAYLOAD_FIELD", "payload"]
    schema = [
        word
        for name, declared in fields.items()
        for word in (*((f"$.{name}", "AS") if on_json else ()), name, *declared)
    ]
    apart = len(text_fields) == 1 or random.random() < 0.5
    setup = []
    if random.random() < 0.3:
        setup = [("FT.SYNUPDATE", "idx", f"group{n}", *random.sample(WORDS, 3)) for n in range(2)]
    documents = {
        f"doc:{number}": random_document(random, text_fields, apart)
        for number in range(FEW_DOCUMENTS if random.random() < 0.35 else random.randint(20, 70))
    }
    # RediSearch drops a range that lies beyond all values from its union, which changes scores.
    documents["doc:2"] |= {"size": -9, "rank": -9}
    documents["doc:3"] |= {"size": 30, "rank": 30}
    create = ("FT.CREATE", "idx", *options, "SCHEMA", *schema)
    return Corpus(create, tuple(setup), documents, on_json, text_fields, stop_words, apart)


def random_document(random: Random, text_fields, apart=False) -> dict:
    families = random.sample(FAMILIES, len(FAMILIES))
    document = {
        name: _text(random, families[number :: len(text_fields)] if apart else families)
        for number, name in enumerate(text_fields)
        if random.random() < 0.9
    }
    if random.random() < 0.85:
        document["tag"] = ",".join(random.sample(TAGS, random.choice((0, 1, 1, 1, 2, 3))))
    if random.random() < 0.85:
        document["size"] = random.choice((random.randint(-5, 20), random.randint(0, 80) / 4))
    if random.random() < 0.7:
        document["place"] = f"{random.randint(0, 9)},{random.randint(40, 49)}"
    if random.random() < 0.7:
        document["boost"] = random.choice((0.25, 0.5, 0.75, 1))
    if random.random() < 0.7:
        document["payload"] = "".join(random.choices("abc", k=4))
    document["rank"] = random.randint(0, 9)
    return document


def _text_field(random: Random, options: list) -> list:
    declared = ["TEXT", *options]
    if random.random() < 0.4:
        declared += ["WEIGHT", random.choice((2, 3, 5, 0.5, 1.5))]
    if random.random() < 0.15:
        declared += ["PHONETIC", "dm:en"]
    return [*declared, *_some(random, "NOSTEM", "SORTABLE")]


def _some(random: Random, *flags):
    return [flag for flag in flags if random.random() < 0.25]


def _text(random: Random, families) -> str:
    words = random.choices(sum(families, STOP_WORDS), k=random.randint(1, 14))
    words = [word.title() if random.random() < 0.1 else word for word in words]
    return "".join(word + random.choice((" ", " ", " ", ", ", "-")) for word in words) + PADDING

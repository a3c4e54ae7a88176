"""Seeded FT.SEARCH commands for a corpus. They keep clear of docs/compatibility.md's rows."""

from dataclasses import dataclass
from random import Random

from tests.support.corpora import FAMILIES, FEW_DOCUMENTS, TAGS, WORDS, Corpus

SCORERS = ("TFIDF", "TFIDF.DOCNORM", "BM25", "BM25STD", "DISMAX", "DOCSCORE", "HAMMING")
PENALISE_DISTANCE = SCORERS[:3]


@dataclass(frozen=True)
class Search:
    query: str
    options: tuple
    dialect: int
    scores_alike: bool

    def command(self, *more):
        return ("FT.SEARCH", "idx", self.query, *self.options, "DIALECT", self.dialect, *more)


def random_search(random: Random, corpus: Corpus) -> Search:
    writer = _Writer(random, corpus)
    query = "*" if random.random() < 0.02 else writer.expression(random.randint(0, 3), False)
    options = tuple(writer.options(query))
    # RediSearch finds a field's phrase in any field, if its words are in that one too.
    by_position = '"' in query or "$slop" in query or {"SLOP", "INORDER"} & set(options)
    by_field = "INFIELDS" in options or any(f"{name}:" in query for name in corpus.text_fields)
    if by_position and by_field and not corpus.apart:
        return random_search(random, corpus)
    # It also drops a word from its union if only other fields have it.
    dropped = by_field and "|" in query and any(map(corpus.is_in_some_fields_only, writer.words))
    return Search(query, options, writer.dialect, writer.scores_alike and not dropped)


class _Writer:
    def __init__(self, random: Random, corpus: Corpus):
        self.random = random
        self.corpus = corpus
        self.dialect = random.randint(1, 4)
        self.scorer = random.choice(SCORERS)
        self.scores_alike = True
        # Under a slop, RediSearch loses hits unless each clause is a word with its own positions.
        self.words_only = random.random() < 0.25 and not corpus.setup
        self.families = random.sample(FAMILIES, len(FAMILIES))
        self.patterns_allowed = random.random() < 0.25 and not self.words_only
        self.has_optional = False
        self.parameters = {}
        self.words = set()

    def chance(self, share):
        return self.random.random() < share

    def expression(self, depth, in_field):
        if depth == 0:
            return (
                self.text_leaf()
                if in_field or self.words_only or self.chance(0.6)
                else self.field_leaf()
            )
        form = self.random.choice(("and", "and", "and", "or", "or", "not", "maybe", "field"))
        if form == "field" and not in_field:
            fields = self.corpus.text_fields
            names = self.random.sample(fields, self.random.randint(1, min(2, len(fields))))
            return f"@{'|'.join(names)}:({self.expression(depth - 1, True)})"
        if form == "not" and not self.words_only:
            return "-" + self.operand(depth - 1, in_field)
        if form == "maybe" and not (self.words_only or self.has_optional):
            self.has_optional = True
            return "~" + self.operand(depth - 1, in_field)
        parts = [self.operand(depth - 1, in_field) for _ in range(self.random.choice((2, 2, 3)))]
        return (" | " if form == "or" else " ").join(parts)

    def operand(self, depth, in_field):
        text = self.expression(self.random.randint(0, depth), in_field)
        if self.chance(0.1):
            return f"({text})=>{{$weight: {self.random.choice((0.5, 2, 3))}}}"
        # In dialect 1, RediSearch reads a bar after a closing brace as part of the tag list.
        if self.chance(0.6 if " " in text else 0.05) or (self.dialect == 1 and "}" in text):
            return f"({text})"
        return text

    def word(self):
        words = WORDS
        if self.words_only:
            words = self.families.pop() if self.families else ("absent",)
        word = self.random.choice(words)
        self.words.add(word)
        return self.word() if word in self.corpus.stop_words else word

    def text_leaf(self):
        form = self.random.random()
        if form < 0.3 and self.patterns_allowed:
            return self.pattern(self.word(), in_text=True)
        if form < 0.75:
            word = self.word()
            return word.upper() if self.chance(0.05) else word
        if form < 0.76:
            return "absent"
        if form < 0.79 and self.corpus.stop_words:
            return f"{self.word()} {self.random.choice(self.corpus.stop_words)}"
        if form < 0.82:
            return self.parameter(self.word())
        words = " ".join(self.word() for _ in range(self.random.choice((1, 2, 2, 2, 3))))
        if form < 0.88 or not self.words_only:
            return f'"{words}"'
        in_order = self.random.choice(("", "; $inorder: true", "; $inorder: false"))
        return f"(({words})=>{{$slop: {self.random.randint(0, 3)}{in_order}}})"

    def pattern(self, word, in_text):
        self.scores_alike = False
        forms = [f"{word[:2]}*", f"{word[:3]}*"]
        if self.dialect > 1:
            forms += [f"w'{word[0]}?{word[2:]}'", f"w'{word[0]}*{word[-1]}'"]
        # In RediSearch these also reach stems and phonetic codes. No stem here ends so.
        if not in_text:
            forms += [f"*{word[-2:]}", f"*{word[1:3]}*"]
        elif not self.corpus.has("PHONETIC"):
            forms += [f"%{word}%", f"%%{word}%%", self.random.choice(("*ing", "*ked", "*nn*"))]
        return self.random.choice(forms)

    def parameter(self, value):
        if self.dialect == 1:
            return value
        name = f"p{len(self.parameters)}"
        self.parameters[name] = value
        return f"${name}"

    def field_leaf(self):
        form = self.random.random()
        if form < 0.25:
            return f"@{self.random.choice(self.corpus.text_fields)}:{self.text_leaf()}"
        if form < 0.55:
            tags = [self.tag() for _ in range(self.random.choice((1, 1, 2, 3)))]
            return f"@tag:{{{' | '.join(tags)}}}"
        if form < 0.65:
            return f"@place:[{' '.join(map(str, self.circle()))}]"
        if self.dialect == 1 or form < 0.85:
            return f"@{self.random.choice(('size', 'rank'))}:[{' '.join(self.range())}]"
        if form < 0.92:
            return f"ismissing(@{self.random.choice(('size', 'tag'))})"
        self.beside_range()
        operator = self.random.choice(("==", "!=", ">", ">=", "<", "<="))
        return f"@size{operator}{self.random.randint(-2, 15)}"

    def tag(self):
        if self.patterns_allowed and self.chance(0.3):
            return self.pattern(self.random.choice(("red", "green", "redder")), in_text=False)
        tag = self.random.choice((*TAGS, "absent"))
        if self.dialect > 1 and self.chance(0.3):
            return self.random.choice((self.parameter(tag), f'"{tag}"'))
        return tag.replace("-", "\\-").replace(" ", "\\ ")

    def beside_range(self):
        if len(self.corpus.documents) > FEW_DOCUMENTS:
            self.scores_alike &= self.scorer not in PENALISE_DISTANCE

    def range(self):
        self.beside_range()
        low = self.random.randint(-6, 12)
        ends = [low, low + self.random.randint(0, 12)]
        ends = [f"({end}" if self.chance(0.25) else str(end) for end in ends]
        return ["-inf" if self.chance(0.15) else ends[0], "+inf" if self.chance(0.15) else ends[1]]

    def circle(self):
        self.scores_alike &= self.scorer not in PENALISE_DISTANCE
        radius = self.random.choice(((250, "km"), (95, "mi"), (500, "m"), (1234567, "ft")))
        return [self.random.randint(0, 9), self.random.randint(40, 49), *radius]

    def options(self, query):
        random, corpus = self.random, self.corpus
        yield from ("SCORER", self.scorer)
        if self.scorer == "HAMMING":
            yield from ("PAYLOAD", "abca")
        if self.chance(0.15):
            yield "VERBATIM"
        if self.chance(0.06):
            yield from ("INFIELDS", 1, random.choice(corpus.text_fields))
        if self.words_only:
            if self.chance(0.4):
                yield from ("SLOP", random.randint(0, 3))
            if self.chance(0.3):
                yield "INORDER"
        elif '"' in query:
            pass  # RediSearch would take a filter for one of the phrase's words
        elif self.chance(0.06):
            yield from ("INKEYS", 12, *random.sample(list(corpus.documents), 12))
        elif self.chance(0.06):
            yield from ("FILTER", "size", *self.range())
        elif self.chance(0.04):
            yield from ("GEOFILTER", "place", *self.circle())
        if self.parameters:
            yield from ("PARAMS", 2 * len(self.parameters))
            yield from (part for pair in self.parameters.items() for part in pair)

"""A cluster goes through writes, deletes, merges and restarts, and answers as a plain dict does."""

import math

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule, run_state_machine_as_test

from tests.support.wire import Wire

WORDS = ["ant", "bee", "cat", "cod", "dog"]  # too short to be stemmed
KEYS = st.integers(0, 24).map("doc:{}".format)
WORD = st.sampled_from(WORDS)
FIELDS = st.fixed_dictionaries(
    {"text": st.lists(WORD, min_size=1, max_size=6).map(" ".join)},
    optional={"tag": st.sampled_from(["x", "y", "x,y"]), "number": st.integers(0, 9).map(str)},
)
RESTARTS = 6


def words_of(fields):
    return fields["text"].split()


def in_range(fields, low):
    return low <= int(fields.get("number", -1)) <= low + 3


def joined(template, test):
    return lambda a, b: (template.format(a[0], b[0]), lambda f: test(a[1](f), b[1](f)))


LEAVES = st.one_of(
    WORD.map(lambda word: (word, lambda f: word in words_of(f))),
    WORD.map(lambda w: (f"{w[:2]}*", lambda f: any(one[:2] == w[:2] for one in words_of(f)))),
    st.permutations(WORDS).map(
        lambda w: (f'"{w[0]} {w[1]}"', lambda f: f"{w[0]} {w[1]}" in f["text"])
    ),
    st.sampled_from("xy").map(lambda tag: (f"@tag:{{{tag}}}", lambda f: tag in f.get("tag", ""))),
    st.integers(0, 8).map(lambda low: (f"@number:[{low} {low + 3}]", lambda f: in_range(f, low))),
)
QUERIES = st.recursive(
    LEAVES,
    lambda inner: st.one_of(
        st.builds(joined("({} {})", lambda a, b: a and b), inner, inner),
        st.builds(joined("({} | {})", lambda a, b: a or b), inner, inner),
        st.builds(joined("({} -{})", lambda a, b: a and not b), inner, inner),
    ),
    max_leaves=4,
)


def test_a_cluster_agrees_with_a_naive_model(start_cluster):
    cluster = start_cluster(2)
    restarts = []

    class Machine(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.wire = Wire(cluster.port)
            self.documents = {}  # oldest write first
            assert self.wire("FLUSHALL") == "OK"
            self.create()

        def teardown(self):
            self.wire.close()

        def create(self):
            schema = ["SCHEMA", "text", "TEXT", "tag", "TAG", "number", "NUMERIC"]
            assert self.wire("FT.CREATE", "index", "PREFIX", 1, "doc:", *schema) == "OK"

        def search(self, *arguments):
            return self.wire("FT.SEARCH", "index", *arguments, "LIMIT", 0, 50, "DIALECT", 2)

        @rule(writes=st.lists(st.tuples(KEYS, FIELDS), min_size=1, max_size=8))
        def write(self, writes):
            commands = [("HSET", key, *sum(fields.items(), ())) for key, fields in writes]
            assert all(isinstance(reply, int) for reply in self.wire.pipeline(commands))
            for key, fields in writes:
                self.documents[key] = self.documents.pop(key, {}) | fields

        @rule(key=KEYS)
        def delete(self, key):
            assert self.wire("DEL", key) == (self.documents.pop(key, None) is not None)

        @rule(fields=FIELDS)
        def make_segments_to_merge(self, fields):
            for number in range(6):
                self.write([(f"doc:{number}", fields)])
                assert self.search("*", "NOCONTENT")[0] == len(self.documents)

        @rule()
        def checkpoint(self):
            assert self.wire("SAVE") == "OK"

        @rule()
        def build_again(self):
            assert self.wire("FT.DROPINDEX", "index") == "OK"
            self.create()

        @precondition(lambda self: len(self.documents) > 8)
        @rule(kill=st.booleans())
        def restart(self, kill):
            if len(restarts) < RESTARTS:
                restarts.append(kill)
                self.wire.close()
                cluster.restart(kill=kill)
                self.wire = Wire(cluster.port)
            self.match(("*", lambda _: True), descending=False)

        @rule(query=QUERIES, descending=st.booleans())
        def match(self, query, descending):
            keys = [key for key, fields in self.documents.items() if query[1](fields)]
            sign = -1 if descending else 1
            keys = sorted(
                keys[::sign], key=lambda k: sign * float(self.documents[k].get("number", sign * 99))
            )
            order = ["SORTBY", "number", "DESC" if descending else "ASC"]
            expected = [len(keys)]
            for key in keys:
                expected += key.encode(), [b"text", self.documents[key]["text"].encode()]
            assert self.search(query[0], *order, "RETURN", 1, "text") == expected

        @rule(word=WORD)
        def score(self, word):
            texts = {key: words_of(fields) for key, fields in self.documents.items()}
            hits = {key: words for key, words in texts.items() if word in words}
            idf = math.floor(math.log2(1 + (len(texts) + 1) / max(len(hits), 1)))
            scores = {k: w.count(word) * idf / max(map(w.count, w)) for k, w in hits.items()}
            total, *reply = self.search(word, "WITHSCORES", "NOCONTENT")
            ranked = list(zip(map(bytes.decode, reply[::2]), map(float, reply[1::2]), strict=True))
            assert (total, ranked) == (len(hits), sorted(scores.items(), key=lambda hit: -hit[1]))

    run_state_machine_as_test(Machine, settings=settings(max_examples=20, stateful_step_count=40))
    assert len(restarts) == RESTARTS

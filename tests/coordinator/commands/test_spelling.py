"""Synonyms, dictionaries, FT.SPELLCHECK and FT.TAGVALS."""

from tests.support.scripts import compare_each
from tests.support.waiting import wait_until

SCHEMA = ("FT.CREATE", "i", "SCHEMA", "t", "TEXT", "NOSTEM", "b", "TEXT", "NOSTEM", "g", "TAG")


def found(wire, query):
    return sorted(wire("FT.SEARCH", "i", query, "NOCONTENT")[1:])


def load_words(both):
    """Each word is in a different number of documents, so no suggestions tie."""
    counts = {"hello": 7, "hell": 5, "held": 3, "world": 2}
    writes = [("HSET", f"{word}{n}", "t", word) for word in counts for n in range(counts[word])]
    both.load([SCHEMA, *writes, ("HSET", "x", "b", "help hello")])


def test_synonym_commands_reply_as_the_reference(both):
    both(*SCHEMA)
    script = """
        FT.SYNDUMP i
        FT.SYNUPDATE i g1 Boy child
        FT.SYNUPDATE i g2 SKIPINITIALSCAN child girl child "two words"
        FT.SYNUPDATE i g1 boy
        FT.SYNUPDATE i g3 SKIPINITIALSCAN
        FT.SYNUPDATE none g3 a
        FT.SYNDUMP i
        FT.SYNDUMP none
        FT.SYNADD i a b
    """
    compare_each(both, script, unordered=2)


def test_a_word_finds_every_group_that_it_is_in(wire):
    wire(*SCHEMA)
    for word in ("boy", "girl", "child", "baby", "man"):
        wire("HSET", word, "t", word)
    wire("FT.SYNUPDATE", "i", "1", "boy", "child", "baby")
    wire("FT.SYNUPDATE", "i", "2", "girl", "child", "baby")
    wire("FT.SYNUPDATE", "i", "3", "man", "person", "adult")
    wait_until(lambda: found(wire, "adult") == [b"man"])
    assert found(wire, "child") == [b"baby", b"boy", b"child", b"girl"]
    assert found(wire, "boy") == [b"baby", b"boy", b"child"]


def test_skipinitialscan_leaves_earlier_documents_out_of_the_group(wire):
    wire(*SCHEMA)
    wire("HSET", "foo", "t", "world")
    wire("FT.SYNUPDATE", "i", "group1", "SKIPINITIALSCAN", "hello", "world")
    wire("HSET", "bar", "t", "world")
    assert found(wire, "hello") == [b"bar"]


def test_dictionary_commands_reply_as_the_reference(both):
    script = """
        FT.DICTADD d b a A a "" é
        FT.DICTADD d b c
        FT.DICTDUMP d
        FT.DICTDUMP none
        FT.DICTDEL none a
        FT.DICTDUMP none
        FT.DICTDEL d a zz a
        FT.DICTDEL d b A é c
        FT.DICTDUMP d
        FLUSHALL
        FT.DICTDUMP d
    """
    compare_each(both, script)


def test_spellcheck_replies_as_the_reference(both):
    load_words(both)
    script = """
        FT.DICTADD more Helot hell
        FT.DICTADD known WRLD
        FT.SPELLCHECK i hello
        FT.SPELLCHECK i "HELO qqq wrld"
        FT.SPELLCHECK i "the helo"
        FT.SPELLCHECK i @b:helo
        FT.SPELLCHECK i @b:world
        FT.SPELLCHECK i "-wrld ~helo | hel* %hep%" DIALECT 2
        FT.SPELLCHECK i ehllo
        FT.SPELLCHECK i ehllo DISTANCE 2
        FT.SPELLCHECK i helo FULLSCOREINFO
        FT.SPELLCHECK i "helo wrld" TERMS INCLUDE more terms exclude known
        FT.SPELLCHECK i @b:helo TERMS INCLUDE more
        FT.SPELLCHECK i *
        FT.SPELLCHECK i helo DISTANCE 5
        FT.SPELLCHECK i helo DISTANCE x
        FT.SPELLCHECK i helo DISTANCE
        FT.SPELLCHECK i helo DIALECT 9
        FT.SPELLCHECK i helo TERMS INCLUDE none
        FT.SPELLCHECK i helo TERMS OTHER more
        FT.SPELLCHECK i helo TERMS INCLUDE
        FT.SPELLCHECK none helo
    """
    compare_each(both, script)


def test_spellcheck_counts_live_documents_and_offers_no_stems(wire):
    wire("FT.CREATE", "i", "SCHEMA", "t", "TEXT")
    for key, text in enumerate(["redis", "redis running", "redis reeds", "rids", "reds"]):
        wire("HSET", key, "t", text)
    wire("DEL", 4)
    assert wire("FT.SPELLCHECK", "i", "reds run") == [
        ["TERM", b"reds", [[b"0.75", b"redis"], [b"0.25", b"reeds"], [b"0.25", b"rids"]]],
        ["TERM", b"run", []],
    ]


def test_tagvals_replies_as_the_reference(both):
    both(*SCHEMA, "cs", "TAG", "CASESENSITIVE", "INDEXEMPTY")
    both("FT.TAGVALS", "i", "g")
    both.load(("HSET", n, "g", f"B{n % 3}, a b ,", "cs", "Ab,") for n in range(9))
    for index, field in (("i", "g"), ("i", "cs"), ("i", "t"), ("i", "none"), ("none", "g")):
        both("FT.TAGVALS", index, field)


def test_a_tag_goes_with_its_last_document(wire):
    wire(*SCHEMA)
    wire("HSET", "a", "g", "old")
    wire("HSET", "a", "g", "new")
    assert wire("FT.TAGVALS", "i", "g") == [b"new"]


def test_synonyms_dictionaries_and_suggestions_survive_a_kill(start_cluster, connect):
    cluster = start_cluster(2)
    wire = connect(cluster)
    wire(*SCHEMA)
    wire("FT.SYNUPDATE", "i", "g", "hello", "world")
    wire("FT.DICTADD", "d", "word")
    wire("FT.ADD", "i", "doc", 0.5, "PAYLOAD", "p", "FIELDS", "t", "world")
    wire.pipeline([("FT.SUGADD", "s", f"entry {n}", n + 1, "PAYLOAD", n) for n in range(500)])
    cluster.restart(kill=True)
    wire = connect(cluster)
    assert wire("FT.SEARCH", "i", "hello", "WITHPAYLOADS") == [1, b"doc", b"p", [b"t", b"world"]]
    assert wire("FT.DICTDUMP", "d") == [b"word"]
    assert wire("FT.SUGLEN", "s") == 500
    assert wire("FT.SUGGET", "s", "ent", "MAX", 1, "WITHPAYLOADS") == [b"entry 499", b"499"]

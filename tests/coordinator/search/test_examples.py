"""The queries that RediSearch's and valkey-search's manuals give as examples."""

import pytest

from tests.support.wire import ErrorReply

SCHEMA = """title TEXT WEIGHT 5 body TEXT url TEXT image TEXT job TEXT category TEXT brand TEXT
    name TEXT country TEXT engine TEXT class TEXT x TEXT y TEXT price NUMERIC age NUMERIC
    num NUMERIC location GEO cities TAG tags TAG SEPARATOR ;"""

DOCUMENTS = [
    {"title": "hello world", "body": "foo bar baz", "category": "articles", "url": "mydomain"},
    {"title": "world hello", "body": "bar foo bbbb", "image": "mydomain", "price": 50},
    {"body": "hello foo bar baz bbbb", "tags": "foo bar;hello world", "price": 100},
    {"title": "hello", "tags": "hello world;hell", "price": 100, "num": 10},
    {"title": "halo werld", "body": "hella hola shalom", "tags": "Andrew's Top 5", "num": 20},
    {"body": "help helm worlds", "tags": "to be or not to be", "num": 9, "age": 18},
    {"title": "barack obama", "job": "president", "body": "michelle", "age": 60, "num": 21},
    {"body": "obama barrack", "name": "johnny", "cities": "New York, Barcelona, San Francisco"},
    {"name": "tv", "title": "foo", "price": 200, "cities": "New York,Los Angeles,Barcelona"},
    {"country": "korea", "engine": "diesel", "class": "suv", "cities": "Los Angeles"},
    {"country": "korea", "engine": "petrol", "class": "suv", "x": "foo", "y": "bar"},
    {"x": "hello world", "y": "foo", "body": "chinese restaurant", "location": "-122.42,37.78"},
    {"x": "bar", "y": "foo", "body": "chinese restaurant", "location": "2.35,48.85"},
    {
        "title": "Acme LCD TV",
        "brand": "sony",
        "price": 300,
        "tags": "42 inch",
        "body": "Full-HD tv",
    },
    {"title": "lcd tv", "brand": "lg", "price": 500.2, "tags": "smart tv;plasma"},
    {"body": "foo-bar.baz...bag hello\\-world hello_world 20", "title": "going"},
]

QUERIES = r"""
foo bar baz
"hello world"
hello|hallo|shalom|hola
hello -world
-foo
-@title:(foo|bar)
-(@title:(foo|bar))
*
hello @body:foo
foo ~bar
(hello|hella) (world|werld)
(foo bar) => { $weight: 2.0; $slop: 1; $inorder: false; }
(foo bar) => { $weight: 2.0; $slop: 1; $inorder: true; }
~(bar baz) => { $weight: 0.5; }
hello (world|foo) "bar baz" bbbb
@country:korea @engine:(diesel|hybrid) @class:suv
@title|body:(hello world) @url|image:mydomain
@price:[100 200]
@price:[(100 inf]
@price:[(50 (200]
@title:foo -@price:[100 100]
@cities:{ New York | Los Angeles | Barcelona }
@cities:{ New York } @cities:{Los Angeles} @cities:{ Barcelona }
chinese restaurant @location:[-122.41 37.77 5 km]
hello world
hello|world
(hello|halo) (world|werld)
hello -(world|werld)
(barack|barrack) obama
obama ~barack ~michelle
@title:"barack obama" @job:president
@title:"hello world" @body:(foo bar) @category:(articles|biographies)
@name:tv @price:[200 500]
@age:[(18 +inf]
@x:foo @y:bar
(@x:foo) (@y:bar)
@x:bar -@y:bar
(@x:foo)|(@y:foo)
@x:(foo|bar|"hello world")
@y:foo (-@x:foo) (-@x:bar)
-@x:(foo|bar)
@num:[10 20]
@num:[10 +inf]
@num:[(10 +inf]
@num:[-inf (10]
@num:[-inf 10]
@num:[-inf (10] | @num:[(20 +inf]
@tags:{ hello world | foo bar }
@title:hello @price:[0 100] @tags:{ foo bar | hello world }
@tags:{ Andrew\'s Top 5 }
@tags:{ to\ be\ or\ not\ to\ be }
bag
hello\-world
hello_world
-\20
go
full hd tv
@title:(lcd tv) @price:[100 500.2]
@title:(lcd tv) @brand:(sony | samsung | lg) @tags:{42 inch | smart tv} @price:[100 500.2]
@title:(lcd tv) @brand:(sony | lg) @tags:{42 inch | smart tv} -@tags:{plasma | crt}
"""

PATTERNS = r"""
hel* world
hello worl*
hel* worl*
hello -worl*
%hello%
%hello% world
%%hello%%
@name:john*
@tags:{ hell* }
@tags:{ hello\ w* }
"""


def hashes(documents):
    for number, document in enumerate(documents):
        yield ("HSET", f"doc{number}", *(part for pair in document.items() for part in pair))


def hit_count(reply):
    assert not isinstance(reply, ErrorReply), reply
    return reply["total_results"] if isinstance(reply, dict) else reply[0]


@pytest.mark.parametrize("dialect", [1, 2])
def test_example_queries_match_and_score_as_in_the_reference(both, dialect):
    both.load([("FT.CREATE", "idx", "SCHEMA", *SCHEMA.split()), *hashes(DOCUMENTS)])
    options = ("NOCONTENT", "DIALECT", dialect, "LIMIT", 0, 50)
    for query in QUERIES.strip().splitlines():
        # Beside a radius, the reference's TFIDF counts a distance between words that is not there.
        scored = ("WITHSCORES", "SCORER", "BM25STD" if " km]" in query else "TFIDF")
        assert hit_count(both("FT.SEARCH", "idx", query, *scored, *options, tolerance=1e-9))
    for query in PATTERNS.strip().splitlines():
        assert hit_count(both("FT.SEARCH", "idx", query, "SCORER", "DOCSCORE", *options))


def test_example_stop_word_lists(both):
    both.load(
        [
            ["FT.CREATE", "own", "STOPWORDS", "3", "foo", "bar", "baz", "SCHEMA", "title", "TEXT"],
            ["FT.CREATE", "none", "STOPWORDS", "0", "SCHEMA", "title", "TEXT"],
            ["FT.CREATE", "usual", "SCHEMA", "title", "TEXT"],
            ("HSET", "a", "title", "foo the quick brown fox is not fast"),
        ]
    )
    queries = ("foo", "the", '"fox fast"')
    found = {
        index: [hit_count(both("FT.SEARCH", index, query)) for query in queries]
        for index in ("own", "none", "usual")
    }
    assert found == {"own": [0, 1, 0], "none": [1, 1, 0], "usual": [1, 0, 1]}


def test_example_sorting(both):
    schema = "first_name TEXT SORTABLE last_name TEXT age NUMERIC SORTABLE raw TEXT SORTABLE UNF"
    people = [("alice", 35, "america"), ("Bob", 36, "Europe"), ("carol", 7, "America")]
    documents = [
        {"first_name": name, "last_name": "jones", "age": age, "raw": raw}
        for name, age, raw in people
    ]
    both.load([("FT.CREATE", "users", "SCHEMA", *schema.split()), *hashes(documents)])
    for order in ("first_name DESC", "age ASC", "age", "raw"):
        assert hit_count(both("FT.SEARCH", "users", "@last_name:jones", "SORTBY", *order.split()))
    assert hit_count(both("FT.SEARCH", "users", "alice jones", "SORTBY", "age", "ASC")) == 1


def test_example_payloads_and_scorers(both):
    both.load(
        [
            ["FT.CREATE", "idx", "PAYLOAD_FIELD", "p", "SCHEMA", "foo", "TEXT"],
            *hashes([{"foo": "hello", "p": "aaaabbbb"}, {"foo": "bar", "p": "aaaacccc"}]),
        ]
    )
    hamming = ("FT.SEARCH", "idx", "*", "PAYLOAD", "aaaabbbc", "SCORER", "HAMMING", "WITHSCORES")
    assert hit_count(both(*hamming)) == 2
    assert hit_count(both("FT.SEARCH", "idx", "hello", "WITHPAYLOADS", "WITHSCORES")) == 1
    for scorer in ("TFIDF.DOCNORM", "BM25", "DISMAX", "DOCSCORE"):
        assert hit_count(both("FT.SEARCH", "idx", "hello", "SCORER", scorer, "WITHSCORES")) == 1


@pytest.mark.parametrize(
    ("declared", "value", "found", "not_found"),
    [
        ("TAG", " blue , red ", ["{blue}", "{RED}"], ["{blue,red}"]),
        ("TAG", "blue,,red", ["{blue}", "{red}"], []),
        ("TAG", "hello world, green is nice", ["{hello world}", "{green is nice}"], ["{hello}"]),
        ("TAG SEPARATOR |", "python | java", ["{python}", "{go | java}"], ["{go}"]),
        ("TAG CASESENSITIVE", "Blue", ["{Blue}"], ["{blue}"]),
        ("NUMERIC", "999.99", ["[999.99]"], ["[1000]"]),
        ("NUMERIC", "-100", ["[-100]"], ["[100]"]),
        ("NUMERIC", "1e2", ["[100]"], []),
        ("NUMERIC", "3.14e-5", ["[0.0000314]"], []),
        ("NUMERIC", "Inf", ["[1e308 inf]"], ["[0 (inf]"]),
        ("NUMERIC", "nan", [], ["[-inf inf]"]),
        ("NUMERIC", "hello", [], ["[-inf inf]"]),
        ("TEXT", "it's a test", ["s", '"s test"'], ["its"]),
        ("TEXT", "price: $100", ["price", "100"], []),
        ("TEXT", "hello\\,world", ["hello\\,world"], ["hello"]),
        ("TEXT", "The Running Searches cat", ["run", "runs", "search", "cat"], ["the"]),
    ],
)
def test_example_values(wire, declared, value, found, not_found):
    wire("FT.CREATE", "idx", "SCHEMA", "f", *declared.split())
    wire("HSET", "a", "f", value)
    counts = [wire("FT.SEARCH", "idx", f"@f:{each}", "DIALECT", 2)[0] for each in found + not_found]
    assert counts == [1] * len(found) + [0] * len(not_found)

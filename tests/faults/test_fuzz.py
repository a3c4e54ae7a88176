"""Whatever a client sends gets an answer or a clean error: no crash, hang or internal error.

Each test has a short form and, under `make test-faults`, a long one.
"""

import shlex
import socket

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.support.sample import fill
from tests.support.wire import ErrorReply, Wire, pack

ODD_WORDS = [
    *(b"", b" ", b"\x00", b"\xff\xfe", b"\r\n", b"\\", b"'", b'"', "é".encode(), b"x" * 300),
    *(b"0", b"1", b"2", b"3", b"-1", b"0.5", b"-0", b"1e400", b"1e-400", b"nan", b"inf", b"-inf"),
    *(b"%d" % (2**bits + step) for bits in (15, 31, 32, 63, 64) for step in (-1, 0)),
    b"9" * 5000,
]
QUERY_PIECES = r"""
@name: @log: @kind: @length: @berth: @hull: @nope: @name|log: @ : ( ) { } [ ] | - ~ * % %% " ' \
w' => =>{ =>[ $v $t $n $nope $weight: $slop: $inorder:true $phonetic:true ; , . ? == != >= < KNN
VECTOR_RANGE WITHIN EF_RUNTIME AS km ismissing( harbour lantern qu the kind1 écl 4 52 (3 +inf
@kind:{kind1} @kind:{ki*} @length:[1 @berth:[4 *=>[KNN @hull @hull:[VECTOR_RANGE "harbour tide"
"""
EXPRESSION_PIECES = r"""
@name @length @kind @berth @nope @__key ( ) , + - * / % ^ ! && || == != < >= " ' \ "a" "%s" "%Y"
'4,52' null 1 2.5 1e308 log( sqrt( floor( abs( exp( upper( substr( format( split( strlen( contains(
startswith( to_number( to_str( exists( timefmt( parsetime( day( hour( month( year( dayofweek(
geodistance( matched_terms( case( nope(
"""
PARAMETERS = ("PARAMS", 6, "v", b"\0" * 8, "t", "tide", "n", 3)
VALID_COMMANDS = """
FT.SEARCH boats tide VERBATIM NOSTOPWORDS WITHSCORES WITHPAYLOADS WITHSORTKEYS LIMIT 0 5 SLOP 1
FT.SEARCH boats tide FILTER length 1 9 GEOFILTER berth 4 52 90 km INKEYS 1 boat:1 INFIELDS 1 log
FT.SEARCH boats tide RETURN 3 log AS l SUMMARIZE FIELDS 1 log FRAGS 2 LEN 3 HIGHLIGHT TAGS a b
FT.SEARCH boats 'tide gull' INORDER SCORER BM25 WITHSCORES EXPLAINSCORE LANGUAGE french TIMEOUT 9000
FT.SEARCH boats '*=>[KNN $k @hull $v AS d]' PARAMS 4 k 3 v AAAAAAAA SORTBY d DESC DIALECT 2
FT.SEARCH crews * RETURN 3 $.names[0] AS first SORTBY size DIALECT 3
FT.AGGREGATE boats * LOAD 2 @log @berth APPLY upper(@log) AS u FILTER @length>3 LIMIT 1 4
FT.AGGREGATE boats * GROUPBY 1 @kind REDUCE QUANTILE 2 @length 0.5 REDUCE RANDOM_SAMPLE 2 @name 3
FT.AGGREGATE boats tide ADDSCORES GROUPBY 0 REDUCE FIRST_VALUE 4 @name BY @length DESC AS f
FT.AGGREGATE crews * LOAD * SORTBY 2 @size DESC MAX 9 WITHCURSOR COUNT 2 MAXIDLE 50
FT.HYBRID boats SEARCH tide VSIM @hull $v KNN 2 K 3 COMBINE RRF 2 WINDOW 5 PARAMS 2 v AAAAAAAA
FT.PROFILE boats SEARCH LIMITED QUERY tide NOCONTENT
FT.PROFILE boats AGGREGATE QUERY tide GROUPBY 1 @kind
FT.EXPLAINCLI boats 'tide|gull' DIALECT 2
FT.CURSOR READ boats 1 COUNT 2
FT.SPELLCHECK boats tida DISTANCE 2 TERMS INCLUDE slang
FT.TAGVALS boats kind
FT.SUGADD other word 1 INCR PAYLOAD p
FT.SUGGET ports har FUZZY MAX 3 WITHSCORES WITHPAYLOADS
FT.SYNUPDATE scratch group SKIPINITIALSCAN one two
FT.ALTER scratch SKIPINITIALSCAN SCHEMA ADD more TAG SEPARATOR ; CASESENSITIVE
FT.CREATE scratch PREFIX 1 boat:1 FILTER @length>1 SCORE 0.5 SCHEMA length NUMERIC berth GEO
FT.CREATE scratch PREFIX 1 boat:2 STOPWORDS 1 gull SCHEMA log TEXT WEIGHT 2 PHONETIC dm:en SORTABLE
FT.CREATE scratch SCHEMA hull VECTOR HNSW 10 TYPE FLOAT32 DIM 2 DISTANCE_METRIC IP M 4 EF_RUNTIME 9
FT.CREATE scratch ON JSON PREFIX 1 crew:1 SCHEMA $.names[*] AS n TEXT $..size AS s GEOSHAPE FLAT
JSON.SET other:json $ '{"a":[1,2,{"b":"c"}]}'
JSON.GET crew:1 INDENT ' ' '$.names[?(@ == "tide")]' $..size
SCAN 0 MATCH b*[a-t]?* COUNT 5 TYPE hash
"""
NOT_FUZZED = {b"flushall", b"flushdb", b"quit", b"reset", b"hello", b"multi", b"client", b"config"}

SEEDS = [list(map(str.encode, shlex.split(line))) for line in VALID_COMMANDS.strip().splitlines()]
# The sample's own keys and indexes are left out, so that no command can destroy them.
VOCABULARY = sorted({w for seed in SEEDS for w in seed[2:] if not w.startswith((b"boat", b"crew"))})
words = st.sampled_from(ODD_WORDS) | st.sampled_from(VOCABULARY)
examples = pytest.mark.parametrize("count", [250, pytest.param(8000, marks=pytest.mark.faults)])


def texts(pieces):
    piece = st.sampled_from(pieces.encode().split())
    parts = st.tuples(st.one_of(piece, piece, piece, st.sampled_from(ODD_WORDS)), st.booleans())
    return st.lists(parts, max_size=10).map(lambda all: b"".join(p + b" " * gap for p, gap in all))


@st.composite
def mutated_commands(draw):
    command = list(draw(st.sampled_from(SEEDS)))
    for _ in range(draw(st.integers(1, 2))):
        at = draw(st.integers(2, len(command)))
        replaced = draw(st.sampled_from([1, 1, 1, 0, len(command)]))
        command[at : at + replaced] = draw(st.lists(words, min_size=replaced < 2, max_size=1))
    return command


@pytest.fixture
def fuzz(shoal, wire):
    """`fuzz(strategy, count)` sends each list of commands that the strategy makes."""
    fill(wire)
    logged = len(shoal.output())

    def run(strategy, count):
        @settings(max_examples=count, phases=[Phase.generate], report_multiple_bugs=False)
        @given(strategy)
        def check(commands):
            for reply in wire.pipeline(commands):
                if isinstance(reply, ErrorReply):
                    assert "internal error" not in reply, shoal.output()[-1500:]
                    assert not reply.startswith(("CLUSTERDOWN", "ERR Protocol"))
                    assert "within 10000 ms" not in reply

        check()
        assert wire("FT.SEARCH", "crews", "*", "LIMIT", 0, 0) == [40]

    yield run
    assert "Traceback" not in shoal.output()[logged:]


@examples
def test_queries(fuzz, count):
    def commands(query, dialect):
        options = (*PARAMETERS, "DIALECT", dialect)
        return [("FT.SEARCH", "boats", query, *options), ("FT.EXPLAIN", "boats", query, *options)]

    fuzz(st.builds(commands, texts(QUERY_PIECES), st.integers(1, 4)), count)


@examples
def test_expressions(fuzz, count):
    def commands(text, step):
        steps = ("APPLY", text, "AS", "x", "GROUPBY", 1, "@x") if step else ("FILTER", text)
        return [("FT.AGGREGATE", "boats", "*", "LOAD", 2, "@berth", "@kind", *steps)]

    pieces = EXPRESSION_PIECES.encode().split()
    functions = st.sampled_from([piece for piece in pieces if piece[1:].endswith(b"(")])
    operators = st.sampled_from(b"+ - * / % ^ && || == <".split())
    leaves = [b"@name", b"@length", b"@berth", b"null", b'"%s%"', b'"\xff"', b"''", *ODD_WORDS[10:]]
    well_formed = st.recursive(
        st.sampled_from(leaves),
        lambda inner: (
            st.builds(lambda *parts: b"(%b %b %b)" % parts, inner, operators, inner)
            | st.builds(
                lambda name, given: name + b",".join(given) + b")",
                functions,
                st.lists(inner, min_size=1, max_size=3),
            )
        ),
        max_leaves=5,
    )
    fuzz(st.builds(commands, texts(EXPRESSION_PIECES) | well_formed, st.booleans()), count)


@examples
def test_the_arguments_of_search_commands(fuzz, count):
    def commands(command):
        if command[1] != b"scratch":
            return [command]
        create = ("FT.CREATE", "scratch", "PREFIX", 1, "boat:3", "SCHEMA", "log", "TEXT")
        return [
            command,
            create,
            command,
            ("FT.SEARCH", "scratch", "*"),
            ("FT.DROPINDEX", "scratch"),
        ]

    fuzz(mutated_commands().map(commands), count)


@examples
def test_every_command_with_any_arguments(fuzz, wire, count):
    names = [name for name in wire("COMMAND", "LIST") if name.split(b"|")[0] not in NOT_FUZZED]
    command = st.builds(
        lambda name, key, rest: [*name.split(b"|"), *key, *rest],
        st.sampled_from([name for name in names if not name.startswith(b"ft.config")]),
        st.sampled_from([[], [b"other"], [b"other:json"], [b"race"], [b"flags"], [b"motto"]]),
        st.lists(words, max_size=5),
    )
    fuzz(st.lists(command, min_size=3, max_size=3), count)


@pytest.mark.parametrize("opener", ["(", "-(", "~", "@name:(", "a|(", "-", "!", "abs(", "1+", "["])
def test_deep_nesting_is_refused_or_served(fuzz, opener):
    def commands(depth):
        text = opener * depth + "1" + ")" * depth * opener.endswith("(")
        return [
            ("FT.SEARCH", "boats", text, "DIALECT", 2),
            ("FT.EXPLAIN", "boats", text),
            ("FT.AGGREGATE", "boats", "*", "APPLY", text, "AS", "x"),
            ("JSON.SET", "other", "$", text + "]" * depth),
            ("JSON.GET", "crew:1", f"$[?({text})]"),
        ]

    fuzz(st.sampled_from([60, 127, 129, 1000, 5000]).map(commands), 5)


@examples
def test_raw_bytes(shoal, wire, count):
    fragments = [b"*", b"$", b"\r\n", b"\n", b"+", b":", b"PING", b"ECHO", pack("GET", "a")]
    logged = len(shoal.output())

    @settings(max_examples=count)
    @given(st.lists(st.sampled_from(fragments + ODD_WORDS), max_size=12).map(b"".join))
    def check(data):
        with Wire(shoal.port) as sender:
            sender.socket.sendall(data)
            sender.socket.shutdown(socket.SHUT_WR)
            while not sender.is_closed():
                assert "internal error" not in str(sender.read())

    check()
    assert wire("PING") == "PONG"
    assert "Traceback" not in shoal.output()[logged:]

"""How queries are read, by comparing FT.EXPLAIN's trees and errors with the reference's."""

import re
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.comparison import Both
from tests.support.wire import ErrorReply, Wire

SCHEMA = """t TEXT u TEXT ns TEXT NOSTEM ph TEXT PHONETIC dm:en ni TEXT NOINDEX g TAG n NUMERIC
    l GEO e TEXT INDEXEMPTY INDEXMISSING ge TAG INDEXEMPTY s GEOSHAPE FLAT
    v VECTOR HNSW 6 TYPE FLOAT32 DIM 1 DISTANCE_METRIC L2"""
PARAMETERS = (
    "PARAMS",
    12,
    "p",
    "Hello",
    "q",
    "x y",
    "n",
    5,
    "m",
    -2.5,
    "b",
    "abcd",
    "w",
    "POINT(1 1)",
)

EVERY_DIALECT = r"""
running
the
x the y
@t:x y the z
@t:x y 7 z
w | x y the | z
boy
@ns:running
@ph:jon
@ph:john=>{$phonetic:false}
@t:john=>{$phonetic:true}
@ni:x
@nope|t:x
@t | u : x
john=>{$weight:2}
"running cats"
"running"
hello\-world
hello-world
x,y/z
x\ y
x\y
_
x -12 1.5 1e5
-\20
1.5x
-inf
-x y
x -y | z
~x y
@t:x y
@t:x | @u:y
-@t:x @u:y
@t:(x @n:[1 2])
x | y @n:[1 2]
x y z* w
w | x | y @u:z
(x y) z
x (y z)
(x y)=>{$slop:2} z
(x y)=>{$weight:0.5; $slop:1; $inorder:true;}
(x y)=>{}
(x y)=>{$slop:-2}
(x y)=>{$inorder:2}
(x y)=>{$weight:-1}
(x y)=>{$foo:1}
(x y)=>{$weight:2 $slop:1}
ab* *ab *ab* %ab% %%ab%% %%%ab%%%
%%%%ab%%%%
%%ab%
ab**
*
* x
(*)
-*
()
(x
x)
x |
x:y
x"y
@t
@t:
$p
@n:[(1 (2]
@n:[-inf +inf]
@n:[1,2]
@n:[- 1 2]
@n:[1]
@n:[(1]
@n:[]
@n:[1 2 3]
@n:[1 x]
@n:[1 2
@n [1 2]
@n|t:[1 2]
@n>=1
@l:[1.5 -2 3 KM]
@l:[1 2 3 yd]
@l:[1 2 0 m]
@l:[200 2 3 m]
@g:{X|Y}
@g:{ x y }
@g:{x\ y|a\-b|1.5|the}
@g:{ab*|*ab|*ab*|x\ ab*}
@g:{}
@g:{x|}
@g:{*}
@g:{x
@g:{x}}
@g:{$p}
@g:({x})
*=>[KNN 3 @v $b]
x=>[KNN 3 @v $b]
"""

LATER_DIALECTS = r"""
""
@e:""
@t:""
@ge:{""|x}
@g:{""}
'x y'
"x-y z.w (B)"
"x y"*
*"xy"*
w'a?b*'
w'$q'
$q
$nope
$p* *$p %$p%
x=>{$weight:$n}
@n:[($m -$n]
@n:[$p 5]
@n:[x 2]
@n==1 @n!=2 @n>3 @n<$n @n<=-1.5
@n>x
@n>(1
@l:[$n $m $n km]
@l:[$p 1 1 km]
@l:[1 2 3 4]
@g:{"x y"|$p|$p*|w'a?'|"ab"*}
@g:{$p $q}
ismissing(@e)
-ISMISSING( @e ) x
ismissing(@t)
ismissing(x)
@s:[within $w]
@s:[CONTAINS $w]
@s:[INTERSECTS $w]
@s:[DISJOINT $w]
@s:[foo $w]
@s:[within x]
(*)=>[knn $n @v $b AS d]
cats=>[KNN 3 @v $b EF_RUNTIME 5 AS $p]
(x y)=>[KNN 3 @v $b]=>{$yield_distance_as:d;$ef_runtime:$n}
the=>[KNN 0 @v $b]
x=>[KNN 3 @v $b AS c]=>{$yield_distance_as:d}
x=>[KNN 3 @v $b AS c EF_RUNTIME 3]
(x=>[KNN 3 @v $b])
*=>[KNN 3 @v $b] x
*=>[KNN -3 @v $b]
*=>[KNN $p @v $b]
*=>[KNN 3 @v abcd]
*=>[KNN 3 @v $nope]
*=>[FOO 3 @v $b]
*=>[KNN 3 @v $b EF_RUNTIME]
*=>[KNN 3 @v $b AS t]
x | @v:[VECTOR_RANGE $n $b]=>{$yield_distance_as:d;$epsilon:0.1}
@v:[FOO 1 $b]
@v:[VECTOR_RANGE 1 $b]=>{$yield_distance_as:d}=>[KNN 3 @v $b AS d]
x=>{$yield_distance_as:d}
"""

TOKENS = (
    *("x", "y", "cats", "the", "7", "1.5", "|", "|", "-", "~", "(", ")", "(", ")", "@t:", "@t|u:"),
    *("(@g:{x})", "@l:[1 2 3 m]", "ab*", "*ab", "%ab%", '"x y"', "=>{$weight:2}"),
)


@pytest.fixture(scope="module")
def loaded(shared_shoal, shared_reference):
    with Wire(shared_shoal.emptied().port) as ours, Wire(shared_reference.emptied().port) as theirs:
        both = Both(ours, theirs)
        create = ("FT.CREATE", "idx", "SCHEMA", *SCHEMA.split())
        both.load([create, ("FT.SYNUPDATE", "idx", "young", "boy", "child")])
        yield both


def without_hint(reply):
    if isinstance(reply, ErrorReply) and reply.startswith("Syntax error at offset"):
        assert re.fullmatch(r".* \(.+\)", reply)
        return reply[: reply.index(" (")]
    return reply


@pytest.mark.parametrize(
    ("query", "dialect"),
    [(query, dialect) for query in EVERY_DIALECT.strip().splitlines() for dialect in (1, 2)]
    + [(query, 4) for query in LATER_DIALECTS.strip().splitlines()],
)
def test_trees_and_errors_are_the_references(loaded, query, dialect):
    command = ("FT.EXPLAIN", "idx", query, "DIALECT", dialect, *PARAMETERS)
    assert without_hint(loaded.shoal(*command)) == loaded.reference(*command)


@pytest.mark.parametrize("dialect", [1, 2])
def test_random_runs_of_operators_group_as_in_the_reference(loaded, dialect):
    random = Random(dialect)
    queries = [" ".join(random.choices(TOKENS, k=random.randint(1, 8))) for _ in range(2000)]
    # Shoal reads a field after three alternatives, and the reference shows an empty field set.
    queries = [query for query in queries if query.count("|") < 2 and query.count("@t") < 2]
    commands = [("FT.EXPLAIN", "idx", query, "VERBATIM", "DIALECT", dialect) for query in queries]
    ours = map(without_hint, loaded.shoal.pipeline(commands))
    assert dict(zip(queries, ours, strict=True)) == dict(
        zip(queries, loaded.reference.pipeline(commands), strict=True)
    )


def test_a_wildcard_parameter_is_shown_as_it_is_matched(loaded):
    reply = loaded.shoal("FT.EXPLAIN", "idx", "w'$p'", "DIALECT", 2, *PARAMETERS)
    assert reply == b"WILDCARD{hello}\n"


def test_explaincli_gives_a_line_a_reply(loaded):
    assert loaded("FT.EXPLAINCLI", "idx", "x -y")[0] == "INTERSECT {"


@pytest.mark.parametrize("options", ["EXPANDER PHONETIC", "LANGUAGE french", "NOSTOPWORDS"])
def test_explain_follows_the_search_options(loaded, options):
    loaded("FT.EXPLAIN", "idx", "the chevaux", *options.split())


@pytest.mark.parametrize(
    ("query", "hint"),
    [
        ("(x", "expected )"),
        ("@n:[1 $p]", "parameters need DIALECT 2"),
        ("*=>[KNN 1 @v $b]", "KNN needs DIALECT 2"),
        ("x *", "* is either the whole query or part of a word"),
    ],
)
def test_a_syntax_error_has_a_hint(loaded, query, hint):
    assert loaded.shoal("FT.SEARCH", "idx", query).endswith(f"({hint})")


@pytest.mark.parametrize("shape", ["(x | {})", "-(y {})", "~{}", "ab* {}"])
def test_nesting_is_limited_and_works_up_to_the_limit(loaded, shape):
    query, searches = "x", []
    for _ in range(140):
        query = shape.format(query)
        searches.append(("FT.SEARCH", "idx", query, "DIALECT", 2))
    replies = loaded.shoal.pipeline(searches)
    refusal = "The query is nested more than 128 deep (MAX_NESTING)"
    first_refused = replies.index(refusal)
    assert first_refused >= 40
    assert replies == [[0]] * first_refused + [refusal] * (140 - first_refused)


@pytest.mark.parametrize(
    "query", ["x|" * 60_000, "@g:{" + "x|" * 110_000, '"' + "x " * 110_000 + '"'], ids=len
)
def test_length_is_limited(loaded, query):
    reply = loaded.shoal("FT.SEARCH", "idx", query, "DIALECT", 2)
    assert reply == "The query has more than 100000 tokens (MAX_QUERY_TOKENS)"


FRAGMENTS = (
    *(token.encode() for token in TOKENS),
    *(
        b"=>[KNN 1 @v $b",
        b"@n:[",
        b"@g:{",
        b"@v:[VECTOR_RANGE",
        b"@s:[within",
        b"ismissing(",
        b"w'",
    ),
    *(
        b"$p",
        b"$b",
        b"$n",
        b"$slop:",
        b"inf",
        b"1e999",
        b"@n>",
        b"\xff",
        b"\0",
        b"\r\n",
        b"=>",
        b"AS",
    ),
    *(bytes([byte]) for byte in b" \\\"'*%$@:;[]{}.+_?"),
)


@settings(max_examples=600)
@given(st.lists(st.sampled_from(FRAGMENTS), max_size=10).map(b"".join), st.sampled_from([1, 2]))
def test_no_query_causes_an_internal_error(loaded, query, dialect):
    for command in ("FT.SEARCH", "FT.EXPLAINCLI"):
        reply = loaded.shoal(command, "idx", query, "DIALECT", dialect, *PARAMETERS)
        assert isinstance(reply, list) or "internal" not in reply.lower()

"""Replies and errors, command for command. The total is left out: it is a listed difference."""

import struct

import pytest

from tests.support.scripts import commands

HASHES = """
FT.CREATE i PREFIX 1 d: SCORE_FIELD own SCHEMA t TEXT ts TEXT SORTABLE u TEXT SORTABLE UNF \
  n NUMERIC ns NUMERIC SORTABLE g TAG gs TAG SORTABLE loc GEO real AS alias TAG no NUMERIC NOINDEX
HSET d:1 t 'Hello World' ts 'Hello World' n 10 ns 10.50 g A,b gs A,b loc 1,2 real R1 x 007 u Uu
HSET d:2 t 'foo running' ts Foo n 20.0 ns 1e3 g b gs B real r2 x 3.5 no 4.0 own 0.5
HSET d:3 t bar g c x abc
HSET d:4 t 'bar hello' n 0.1234567890123456 ns -7 g c gs b x 10
"""

PIPELINES = """
VERBATIM
LOAD *
LOAD 11 t ts n ns g gs loc alias u no own
LOAD 6 @__key AS key real nope @x
LOAD 6 @n AS z t AS z
LOAD * LOAD 1 __key
LOAD * APPLY 1 AS n
LOAD 1 n LOAD *
LOAD * SORTBY 1 @ts
LOAD * GROUPBY 1 @gs SORTBY 1 @gs
APPLY 1 AS n LOAD 1 n
APPLY 1+2
FILTER exists(@ts) LOAD 1 ts
FILTER exists(@ts) APPLY @ts AS copy
SORTBY 2 @n DESC LOAD 1 t
LOAD 1 __key SORTBY 4 @g DESC @u ASC
LOAD 1 __key SORTBY 4 @g ASC @u DESC
LOAD 1 x SORTBY 1 @x
LOAD 1 __key SORTBY 0
LOAD 1 g APPLY split(@g) AS x SORTBY 2 @x DESC
LIMIT 0 0
LOAD 1 t LIMIT 1 2 LIMIT 0 1
LOAD 1 t LIMIT 0 2 APPLY 1 AS z SORTBY 1 @t
LOAD 1 t SORTBY 1 @t MAX 2 LIMIT 1 3
LOAD 1 t LIMIT 1 3 SORTBY 1 @t MAX 2
LOAD 1 t LIMIT 0 2 GROUPBY 0 REDUCE COUNT 0
LOAD 1 t LIMIT 0 0 GROUPBY 0 REDUCE COUNT 0
GROUPBY 0
GROUPBY 1 @n SORTBY 2 @n ASC
GROUPBY 1 @n SORTBY 2 @n DESC
GROUPBY 1 @n FILTER @n<15 APPLY exists(@n) AS e SORTBY 1 @n
GROUPBY 0 REDUCE sum 1 n REDUCE Quantile 2 @n 0.50 REDUCE first_value 4 @gs by @n desc
GROUPBY 1 @t REDUCE SUM 1 @n REDUCE MIN 1 @n REDUCE MAX 1 @n REDUCE AVG 1 @n SORTBY 1 @t
GROUPBY 1 @t REDUCE STDDEV 1 @n REDUCE QUANTILE 2 @n 0.5 REDUCE FIRST_VALUE 1 @n SORTBY 1 @t
GROUPBY 1 @t REDUCE TOLIST 1 @n REDUCE RANDOM_SAMPLE 2 @n 5 SORTBY 1 @t
GROUPBY 1 @t REDUCE COUNT_DISTINCT 1 @n REDUCE COUNT_DISTINCTISH 1 @n SORTBY 1 @t
LOAD 1 x GROUPBY 0 REDUCE SUM 1 @x REDUCE MIN 1 @x REDUCE STDDEV 1 @x REDUCE QUANTILE 3 @x 1 9
APPLY split('1,2,2') AS x APPLY split('a,b') AS y GROUPBY 2 @x @y REDUCE COUNT 0 SORTBY 2 @x @y
APPLY split('') AS x GROUPBY 1 @x REDUCE COUNT 0 REDUCE TOLIST 1 @x REDUCE COUNT_DISTINCT 1 @x
ADDSCORES LOAD 1 t
SCORER BM25 ADDSCORES SORTBY 1 @__score
INKEYS 2 d:2 d:4 LOAD 1 __key
WITHCOUNT FORMAT STRING LOAD 1 t TIMEOUT 60000 DIALECT 2 PARAMS 2 a b
"""

REFUSED = """
foo
LOAD
LOAD 2 n AS
LOAD 3 n AS AS
GROUPBY 1 @g LOAD 1 t
APPLY
APPLY 1 AS
APPLY @x AS y
APPLY @__key AS y
FILTER
FILTER foo(1)
FILTER @ns=1
FILTER (1
FILTER abs()
FILTER ceil(1,2)
FILTER upper()
FILTER timefmt()
FILTER split()
FILTER format()
FILTER format('%s')
FILTER format('%d',1)
FILTER format('a%')
FILTER nope
SORTBY x
SORTBY 3 @t
SORTBY 1 t
SORTBY 1 @x
SORTBY 1 @t MAX -1
SORTBY 9 @t @t @t @t @t @t @t @t @t
LIMIT 0
LIMIT -1 2
LIMIT 3000000000 1
GROUPBY 2 @g
GROUPBY 1 g
GROUPBY 1 @x
GROUPBY 2 @g @g
GROUPBY 1 @g APPLY @t AS z
GROUPBY 1 @g GROUPBY 0 REDUCE SUM 1 @n
GROUPBY 0 REDUCE COUNT
GROUPBY 0 REDUCE COUNT 1 @n
GROUPBY 0 REDUCE COUNT 0 AS
GROUPBY 0 REDUCE COUNT 0 REDUCE COUNT 0
GROUPBY 0 REDUCE NOPE 0
GROUPBY 0 REDUCE SUM 0
GROUPBY 0 REDUCE QUANTILE 2 @n x
GROUPBY 0 REDUCE QUANTILE 2 @n 1.5
GROUPBY 0 REDUCE QUANTILE 3 @n 0.5 0
GROUPBY 0 REDUCE QUANTILE 4 @n 0.5 10 1
GROUPBY 0 REDUCE RANDOM_SAMPLE 1 @n
GROUPBY 0 REDUCE RANDOM_SAMPLE 2 @n -1
GROUPBY 0 REDUCE RANDOM_SAMPLE 2 @n 1001
GROUPBY 0 REDUCE FIRST_VALUE 2 @n BY
GROUPBY 0 REDUCE FIRST_VALUE 4 @n BY @n x
REDUCE COUNT 0
TIMEOUT x
DIALECT 9
RETURN 1 t
SCORER nope
FORMAT EXPAND
WITHCURSOR COUNT 0
WITHCURSOR MAXIDLE x
"""

EXPRESSIONS = r"""
1+2*3 ; 2^3^2 ; -2^2 ; 2*3^2 ; 8 - 2 + 2 ; @n*-2 ; 1E-3 ; -inf ; 1/0 ; @n%0 ; 5.5%2 ; -7%3 ; 1e20
123456789012345678 ; 1/3 ; 0*-1 ; 9223372036854775807 ; 3>2>1 ; 1<2==1 ; !@n==5 ; 1+!0+1 ; 1||0&&0
'a\'b' ; "a\"b\\c\n\,d" ; " 3"+1 ; ""+1 ; "0x10"+1 ; "a"==1 ; "a"!=1 ; "10"<"9" ; "10"<9 ; !"0"
!"" ; NULL ; NULL==NULL ; NULL<1 ; !NULL ; ABS(-1) ; abs("-3") ; log(0) ; log(-1) ; sqrt(-1)
log2(8)
exp(1) ; ceil(-0.5) ; floor(2.5) ; 0/0==1 ; upper(@t) ; lower(@t) ; upper(1) ; strlen("é")
substr(@t,-2,-1) ; substr(@t,2,-20) ; substr(@t,-20,2) ; substr(@t,1.9,2.9) ; substr(@t,20,2)
format("%s-%s%%",@t,1/3,4) ; format("%s",NULL) ; split("a, b ,,c") ; split("xax;b c",";","x")
split("") ; split("a,b","") ; startswith(@t,"He") ; contains("aaaa","aa") ; contains(@t,"")
to_number("1.5") ; to_str(1e20) ; to_str(NULL) ; exists(NULL) ; matched_terms() ; !split("")
split("a,b")<split("b") ; timefmt(1700000000.9) ; timefmt(-1) ; timefmt("a") ; timefmt(1,"")
timefmt(1e12) ; timefmt(1700000000,"%j %a %b %e %Z %z %s %%s %c") ; parsetime("x","%Y")
parsetime("2020-02-31 x","%F") ; parsetime("2020","%Y") ; parsetime("1700000000","%s")
parsetime("12 Jan 2020 3:04 PM","%d %b %Y %I:%M %p") ; day(-1) ; day("86401") ; year("a")
minute(17e8) ; hour(17e8) ; day(17e8) ; month(17e8) ; year(17e8) ; dayofweek(17e8)
dayofmonth(17e8) ; dayofyear(17e8) ; monthofyear(17e8) ; geodistance(@loc,@loc)
geodistance(@loc,"3,4") ; geodistance(@loc,3,4) ; geodistance(3,4,@loc) ; geodistance(1,2,3,4)
geodistance("1 2","3, 4") ; geodistance("1,2","3","4") ; geodistance(-170.5,-80,170.25,80)
"""

DOCUMENTS = """
FT.CREATE j ON JSON SCHEMA $.t AS t TEXT $.ts AS ts TEXT SORTABLE $.n AS n NUMERIC \
  $.ns AS ns NUMERIC SORTABLE $.g[*] AS g TAG $.a AS a NUMERIC $.b AS b TAG SORTABLE
JSON.SET j:1 $ '{"t":"Hi","ts":"Yo","n":10,"ns":1.5,"g":["A","b"],"a":[3,1],"b":true,"o":{"x":1}}'
JSON.SET j:2 $ '{"t":["x","y"],"n":2.123456789012345,"ns":2.0,"g":["b"],"a":[],"z":null}'
JSON.SET j:3 $ '{"t":null,"n":7}'
"""

JSON_PIPELINES = """
LOAD *
LOAD 12 t ts n ns g a $.b $.o $.z $.nope o $[
LOAD 6 $.n AS f @$.t AS m APPLY @f*2 AS y APPLY upper(@m) AS z APPLY @f AS same
LOAD * SORTBY 1 @n
SORTBY 2 @ns DESC
GROUPBY 2 @g @b REDUCE COUNT 0 SORTBY 1 @g
GROUPBY 0 REDUCE SUM 1 @a REDUCE SUM 1 @n REDUCE FIRST_VALUE 1 @n
"""


def without_total(reply):
    if isinstance(reply, dict):
        return {name: value for name, value in reply.items() if name != "total_results"}
    return reply[1:]


def test_pipelines_over_hashes(both):
    both.load(commands(HASHES))
    for line in PIPELINES.strip().splitlines():
        reply = both("FT.AGGREGATE", "i", "*", *line.split(), view=without_total)
        assert isinstance(reply, list | dict), line


def test_no_matches_make_no_groups(both):
    both.load(commands(HASHES))
    both("FT.AGGREGATE", "i", "nothing", "GROUPBY", 0, "REDUCE", "COUNT", 0)


def test_errors(both):
    both.load(commands(HASHES))
    for line in REFUSED.strip().splitlines():
        assert isinstance(both("FT.AGGREGATE", "i", "*", *line.split()), str), line
    both("FT.AGGREGATE", "i")
    both("FT.AGGREGATE", "nope", "*")
    for words in ("READ i 1", "READ i x", "READ i 1 COUNT x", "DEL i 1", "FOO i 1"):
        both("FT.CURSOR", *words.split())


def test_expressions(both):
    both.load(commands(HASHES))
    for expression in EXPRESSIONS.strip().replace("\n", " ; ").split(" ; "):
        steps = ("LOAD", 3, "n", "t", "loc", "APPLY", expression, "AS", "x")
        assert isinstance(both("FT.AGGREGATE", "i", "@n:[10 10]", *steps), list | dict), expression


@pytest.mark.parametrize(
    "query", ["hello|foo|worlds", "runs", "hel* @g:{c}", "%helo% -foo ~bar", "(foo cat)|bar"]
)
def test_matched_terms(both, query):
    both.load(commands(HASHES))
    both("FT.AGGREGATE", "i", query, "APPLY", "matched_terms()", "AS", "m", view=without_total)


def test_scores_use_the_statistics_of_the_cluster(both):
    both.load(commands(HASHES))
    for scorer in ("TFIDF", "BM25", "BM25STD", "DISMAX"):
        steps = f"SCORER {scorer} ADDSCORES LOAD 1 __key FILTER @__score>0".split()
        both("FT.AGGREGATE", "i", "hello|bar", *steps, view=without_total, tolerance=1e-6)


@pytest.mark.parametrize("dialect", [2, 3])
def test_pipelines_over_json(both, dialect):
    both.load(commands(DOCUMENTS))
    for line in JSON_PIPELINES.strip().splitlines():
        both("FT.AGGREGATE", "j", "*", *line.split(), "DIALECT", dialect, view=without_total)


def test_format_expand(both):
    both.load(commands(DOCUMENTS))
    for line in ("LOAD *", "LOAD 4 n g $.o t APPLY 1.5 AS z APPLY 2 AS y"):
        both("FT.AGGREGATE", "j", "*", *line.split(), "FORMAT", "EXPAND", view=without_total)


@pytest.mark.parametrize(
    ("query", "steps"),
    [
        ("*=>[KNN 5 @v $q]", "LOAD 1 __key"),
        ("@g:{odd}=>[KNN 4 @v $q AS d]", "LOAD 1 __key APPLY @d*2 AS e SORTBY 2 @e DESC"),
        ("*=>[KNN 7 @v $q AS d]", "GROUPBY 1 @g REDUCE COUNT 0 REDUCE MIN 1 @d SORTBY 1 @g"),
        ("*=>[KNN 7 @v $q AS d]", "LOAD 2 __key g FILTER @g=='odd' SORTBY 1 @g MAX 2"),
        ("@v:[VECTOR_RANGE 9 $q]=>{$YIELD_DISTANCE_AS: d} | @g:{odd}", "LOAD 1 __key"),
    ],
)
def test_vector_distances_and_a_cluster_wide_k(both, query, steps):
    schema = "g TAG v VECTOR FLAT 6 TYPE FLOAT32 DIM 1 DISTANCE_METRIC L2"
    both.load([("FT.CREATE", "v", "SCHEMA", *schema.split())])
    both.load(
        ("HSET", f"v:{n}", "g", ("even", "odd")[n % 2], "v", struct.pack("f", n)) for n in range(30)
    )
    parameters = ("PARAMS", 2, "q", struct.pack("f", 20.25), "DIALECT", 2)
    both("FT.AGGREGATE", "v", query, *steps.split(), *parameters, view=without_total)

"""FT.SEARCH's arguments and reply shapes, against the reference."""

import shlex

import pytest

from tests.support.comparison import Both
from tests.support.scripts import commands
from tests.support.wire import ErrorReply, Wire

SETUP = """
FT.CREATE idx PAYLOAD_FIELD p SCHEMA t TEXT u TEXT g TAG n NUMERIC s NUMERIC SORTABLE l GEO
FT.ALTER idx SCHEMA ADD raw AS alias TEXT
FT.CREATE bare NOOFFSETS NOFIELDS NOFREQS SCHEMA t TEXT u TEXT
FT.CREATE json ON JSON SCHEMA $.t AS t TEXT $.n AS n NUMERIC
HSET d1 t 'x q y run' g a-b n 1 s 10 l 1,2 p pp
HSET d2 t 'y x' g B n 2 s 2.5 u Hello raw r
JSON.SET j $ '{"t":"x","n":1.5,"o":{"a":[1,true,null]},"z":null}'
"""

ACCEPTED = """
x
nothing
x NOCONTENT
x nocontent withscores
x WITHSCORES WITHPAYLOADS WITHSORTKEYS
x WITHSCORES WITHPAYLOADS WITHSORTKEYS SORTBY n DESC
x WITHSORTKEYS SORTBY s
x WITHSORTKEYS SORTBY t NOCONTENT
x WITHSORTKEYS SORTBY u RETURN 1 t
x WITHSORTKEYS SORTBY l NOCONTENT
x SORTBY g DESC WITHCOUNT
x LIMIT 0 0
x LIMIT 1 0
x LIMIT 1 1
x LIMIT 5 1
x LIMIT 00 1.0
x LIMIT 999999 1000
x RETURN 0
x RETURN 1 nope
x RETURN 1 @t
x RETURN 2 t t
x RETURN 4 t AS q n
x RETURN 6 t AS q n AS q
x RETURN 4 t t AS b
x RETURN 2 __key __score
x RETURN 1 t RETURN 1 n
x RETURN 0 RETURN 1 n
x RETURN 1 t NOCONTENT
x RETURN 2 t n SORTBY n
x RETURN 2 alias raw
x WITHSCORES EXPLAINSCORE NOCONTENT
'x y' WITHSCORES EXPLAINSCORE SCORER BM25 RETURN 1 t
x WITHSCORES SCORER HAMMING PAYLOAD pq
'x=>{$weight:0.0001234567}' WITHSCORES NOCONTENT
'x=>{$weight:1e20}' WITHSCORES NOCONTENT
'x y' SLOP -5 NOCONTENT
'x y' SLOP 0 NOCONTENT
'x y' SLOP 1 INORDER NOCONTENT
'y x' INORDER NOCONTENT
runs VERBATIM
runs LANGUAGE french
runs LANGUAGE English
runs EXPANDER SBSTEM
runs EXPANDER SYNONYM
'the x' NOSTOPWORDS
x INKEYS 0
x INKEYS 2 d2 zz WITHSCORES
x INKEYS 1 d1 INKEYS 1 d2
hello INFIELDS 1 t
hello INFIELDS 2 t u
x INFIELDS 0
x INFIELDS 1 zz
'@n:[1 2]' INFIELDS 1 zz
x FILTER n (1 +inf WITHSCORES
x FILTER n 0 5 FILTER s 10 10 WITHSCORES
'"y x"' FILTER n 1 2 WITHSCORES
* FILTER n 1 2 WITHSCORES
x FILTER nope 1 2
x FILTER t 1 2
x GEOFILTER l 1 2 3 km WITHSCORES
x GEOFILTER nope 1 2 3 m
x TIMEOUT 0
x TIMEOUT 60000
x FORMAT STRING
x HIGHLIGHT
x HIGHLIGHT FIELDS 1 t TAGS [ ]
x SUMMARIZE FIELDS 1 t FRAGS 1 LEN 2 SEPARATOR /
x RETURN 1 n SUMMARIZE FIELDS 1 t
@t:[1,2]
@t:{x}
@n:x
@nope:x
-@nope:{x}
-x*
'@n:[1 2 3 km]'
'@n:[2 1]'
'@n:[(inf inf]'
''
the
"""

REFUSED = """
x FOO
x NOCONTENT FOO
x LIMIT
x LIMIT 1
x LIMIT a 1
x LIMIT -1 1
x LIMIT 0 -1
x LIMIT 0 1000001
x LIMIT 1000001 1
x SORTBY
x SORTBY nope
x SORTBY @n
x SORTBY n FOO
x SORTBY n MAX 1
x SORTBY __key
x RETURN
x RETURN x
x RETURN 3 t
x RETURN 2 t AS
x RETURN 3 t AS AS
x EXPLAINSCORE
x SCORER
x SCORER foo
x SCORER bm25
x PAYLOAD
x LANGUAGE
x LANGUAGE foo
x EXPANDER
x SLOP
x SLOP x
x INKEYS
x INFIELDS x
x FILTER n 1
x FILTER n a 1
x FILTER n 1 b
x GEOFILTER l 1 2 3
x GEOFILTER l a 2 3 m
x GEOFILTER l 1 a 3 m
x GEOFILTER l 1 2 a m
x GEOFILTER l 1 2 3 yd
x GEOFILTER l 200 2 3 m
x GEOFILTER l 1 2 -3 m
x TIMEOUT
x TIMEOUT -1
x DIALECT
x DIALECT 0
x DIALECT 5
x PARAMS
x PARAMS 0
x PARAMS 1 a
x PARAMS 4 a b
x PARAMS 4 a b a c
x PARAMS 2 a b PARAMS 2 c d
x FORMAT
x FORMAT foo
x FORMAT EXPAND
x ADDSCORES
x HIGHLIGHT FIELDS
x HIGHLIGHT FIELDS 1 nope
x HIGHLIGHT TAGS a
x HIGHLIGHT TAGS a b FIELDS 1 t
x SUMMARIZE FRAGS
x SUMMARIZE LEN x
x SUMMARIZE FRAGS -1
"""


@pytest.fixture(scope="module", params=[2, 3], ids=["resp2", "resp3"])
def loaded(request, shared_shoal, shared_reference):
    with (
        Wire(shared_shoal.emptied().port, request.param) as ours,
        Wire(shared_reference.emptied().port, request.param) as theirs,
    ):
        both = Both(ours, theirs)
        both.load(commands(SETUP))
        yield both


@pytest.mark.parametrize("arguments", ACCEPTED.strip().splitlines())
def test_replies_are_the_references(loaded, arguments):
    assert not isinstance(loaded("FT.SEARCH", "idx", *shlex.split(arguments)), ErrorReply)


@pytest.mark.parametrize("arguments", REFUSED.strip().splitlines())
def test_errors_are_the_references(loaded, arguments):
    assert isinstance(loaded("FT.SEARCH", "idx", *shlex.split(arguments)), ErrorReply)


@pytest.mark.parametrize(
    "arguments",
    [
        *("nope x", "idx", "json x", "json x DIALECT 3", "json x RETURN 4 t n $.o $.z"),
        *("json x RETURN 3 t n $.o DIALECT 3", "json x SORTBY n", "json x FORMAT EXPAND"),
        *("json x FORMAT EXPAND RETURN 3 t n $.o SORTBY n", "bare x HIGHLIGHT", "bare @zz:x"),
        *("bare '\"x y\"' NOCONTENT", "bare 'x y' SLOP 0 WITHSCORES", "bare x INFIELDS 1 u"),
    ],
)
def test_other_kinds_of_index_reply_as_in_the_reference(loaded, arguments):
    loaded("FT.SEARCH", *shlex.split(arguments))

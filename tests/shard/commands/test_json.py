import json

import pytest

from tests.support.scripts import compare_each
from tests.support.wire import ErrorReply

DOCUMENT = (
    '{"i":1,"f":1.5,"s":"hé","t":true,"n":null,"l":[1,"a",2.0,{"i":3}],"e":[],'
    '"o":{"i":2,"s":"x","l":[7,8,9],"t":false}}'
)
PATHS = [
    "$",
    ".",
    "$.*",
    "*",
    "$.x",
    ".x",
    ".n",
    "$..i",
    "..i",
    "..s",
    "..l",
    ".t",
    "$.l[-1]",
    "$[",
]
CALLS = [
    "GET",
    "TYPE",
    "RESP",
    "STRLEN",
    "ARRLEN",
    "OBJLEN",
    "OBJKEYS",
    "DEL",
    "FORGET",
    "CLEAR",
    "TOGGLE",
    "SET [0]",
    "SET 0 NX",
    "SET 0 XX",
    'MERGE {"i":null,"new":{"a":null}}',
    "NUMINCRBY 2",
    "NUMMULTBY 0.5",
    "NUMPOWBY 3",
    'STRAPPEND "é"',
    "ARRAPPEND 1 {}",
    "ARRINSERT 0 1 2",
    "ARRINDEX 8",
    "ARRPOP",
    "ARRTRIM 1 1",
]


def parsed(reply):
    """Deleting a member makes the reference move another one, so the order is not compared."""
    return reply and json.dumps(json.loads(reply), sort_keys=True)


@pytest.mark.parametrize("call", CALLS)
def test_each_command_on_each_sort_of_path(both, call):
    name, *arguments = f"JSON.{call}".split()
    view = parsed if call == "GET" else None
    for path in PATHS:
        both("JSON.SET", "k", "$", DOCUMENT)
        both(name, "k", path, *arguments, view=view)
        both("JSON.GET", "k", view=parsed)
    for path in ("$", ".", "$.x", ".x"):
        both(name, "absent", path, *arguments)
        both("DEL", "absent")


def test_setting_creates_only_the_last_member_of_a_plain_path(both):
    both("JSON.SET", "k", "$", DOCUMENT)
    compare_each(
        both,
        """
        JSON.SET k $.o.new 1
        JSON.SET k '$["a b"]' 1
        JSON.SET k $.x.y 1
        JSON.SET k $.i.y 1
        JSON.SET k $.l[9] 1
        JSON.SET k $.l[9] 1 XX
        JSON.SET k $.l[0] 1 NX
        JSON.SET k $..q 1
        JSON.SET k '$["q","r"]' 1
        JSON.SET k '$.l[?(@.i==3)].i' 4
        JSON.SET k $ 1 NX XX
        JSON.SET k $ 1 MAYBE
        JSON.SET k $.i 5 FORMAT JSON
        JSON.SET k $ 1 FORMAT YAML
        JSON.SET k $ 1 FORMAT
        JSON.MERGE k $ 1 NX
        JSON.MERGE k $.s null
        JSON.GET k
        """,
    )


def test_getting_several_paths_and_laying_text_out(both):
    both("JSON.SET", "k", "$", DOCUMENT)
    compare_each(
        both,
        """
        JSON.GET k .i .o.l
        JSON.GET k $..i .s
        JSON.GET k $.i nothing
        JSON.GET k .i nothing
        """,
        view=parsed,
    )
    compare_each(
        both,
        """
        JSON.GET k INDENT -- NEWLINE | SPACE _
        JSON.GET k $.o SPACE ' ' NOESCAPE
        JSON.GET k INDENT
        JSON.GET k FORMAT EXPAND $ .t
        JSON.GET k FORMAT EXPAND1 $.* $.nothing SPACE _
        JSON.GET k FORMAT STRING .o
        JSON.GET k FORMAT YAML
        JSON.ARRPOP k FORMAT EXPAND $.l
        JSON.ARRPOP k FORMAT EXPAND1 $..l 1
        JSON.ARRPOP k FORMAT STRINGS .l
        JSON.ARRPOP k FORMAT EXPAND .l
        JSON.ARRPOP k FORMAT YAML $.l
        """,
    )


def test_array_positions_out_of_range(both):
    positions = [-9, -3, -1, 0, 1, 3, 9]
    for first in positions:
        calls = [("JSON.ARRINSERT", first, 0), ("JSON.ARRPOP", first)]
        calls += [("JSON.ARRTRIM", first, second) for second in positions]
        for name, *arguments in calls:
            both("JSON.SET", "k", "$", "[7,8,9]")
            both(name, "k", "$", *arguments)
            both("JSON.GET", "k")
        both("JSON.SET", "k", "$", "[7,8,9]")
        for second in positions:
            compare_each(both, [["JSON.ARRINDEX", "k", "$", n, first, second] for n in (7, 9)])


def test_unusable_arguments_change_nothing(both):
    both("JSON.SET", "k", "$", DOCUMENT)
    compare_each(
        both,
        """
        JSON.NUMINCRBY k $.i x
        JSON.NUMINCRBY k $.i '"1"'
        JSON.NUMMULTBY k $.f 1.7e308
        JSON.STRAPPEND k $.s x
        JSON.STRAPPEND k $.s 1
        JSON.STRAPPEND k '"x"'
        JSON.ARRAPPEND k $.l 1 x
        JSON.ARRINSERT k $.l x 1
        JSON.ARRINSERT k $.e 1 1
        JSON.ARRTRIM k $.l 0 x
        JSON.ARRINDEX k $.l x
        JSON.ARRINDEX k $.l 2
        JSON.ARRINDEX k $.l '{"i":3}'
        JSON.ARRINDEX k $.l true
        JSON.ARRINDEX k $.l 1 x
        JSON.ARRINDEX k $.l 1 0 0 0
        JSON.GET k
        """,
    )


def test_faulty_json_is_described_as_the_reference_does(both):
    texts = [
        "",
        " ",
        "x",
        "tru",
        "nan",
        "NaN",
        "[1",
        "[1,",
        "[1,]",
        "[1 2]",
        "{",
        '{"a"',
        '{"a" 1}',
    ]
    texts += ['{"a":1,}', "{a:1}", '{"a":1 2}', '{"a":}', '"a', '"\\x"', '"\n"', "01", "1.", "'a'"]
    texts += ["[\n1,\nx]", '["é",x]', b'"\xff"', "[" * 128 + "]" * 128, "[" * 100_000]
    compare_each(both, [["JSON.SET", "k", "$", text] for text in texts])
    assert both("EXISTS", "k") == 0


def test_values_keep_their_type_and_precision(both):
    numbers = "1.0,-0.0,1E2,1e20,1e-7,0.1,9223372036854775807,18446744073709551615,1e300"
    both("JSON.SET", "k", "$", f'[{numbers},"\\u0001\\/\\ud83d\\udc1f",{{"a":1,"a":2}}]')
    both("JSON.GET", "k")
    both("JSON.TYPE", "k", "$[0,6]")


def test_a_document_cannot_grow_past_the_nesting_limit(wire):
    deepest = "[" * 127 + "]" * 127
    assert wire("JSON.SET", "k", "$", deepest) == "OK"
    assert wire("JSON.SET", "brackets", "$", json.dumps("[" * 500)) == "OK"
    assert "nested 128 levels" in wire("JSON.ARRAPPEND", "k", "$[0]", "[" * 126 + "]" * 126)
    assert "nested 128 levels" in wire("JSON.SET", "k", "$[0]", deepest)
    assert wire("JSON.GET", "k") == deepest.encode()


def test_paths_that_would_stall_a_shard_are_refused(wire):
    wire("JSON.SET", "k", "$", json.dumps([["x" * 1_000_000]]))
    repeats = "[" + ",".join(["0"] * 1000) + "]"
    assert "larger than" in wire("JSON.GET", "k", "$" + repeats)
    assert "larger than" in wire("JSON.SET", "k", "$" + repeats, json.dumps("y" * 1_000_000))
    assert "nested over 128" in wire("JSON.GET", "k", "$[?" + "(" * 5000)
    assert wire("JSON.GET", "k", '$[0][?(@ =~ "(x+x+)+y")]') == b"[]"


def test_text_after_the_value_is_refused_rather_than_dropped(wire):
    assert wire("JSON.SET", "k", "$", '{"a":1} {"b":2}').startswith("trailing characters")


def test_an_integer_that_overflows_becomes_a_float(wire):
    wire("JSON.SET", "k", "$", "[9223372036854775807,2,2]")
    assert wire("JSON.NUMINCRBY", "k", "$[0]", 1) == b"[9.223372036854776e18]"
    assert wire("JSON.NUMPOWBY", "k", "$[1]", -1) == b"[0.5]"
    assert isinstance(wire("JSON.NUMPOWBY", "k", "$[2]", 10**18), ErrorReply)


def test_deleting_a_member_keeps_the_others_in_order(wire):
    wire("JSON.SET", "k", "$", '{"a":1,"b":2,"c":3}')
    wire("JSON.DEL", "k", "$.a")
    assert wire("JSON.GET", "k") == b'{"b":2,"c":3}'


def test_matches_inside_other_matches_are_each_changed_once(wire):
    wire("JSON.SET", "k", "$", "[[1,[2]]]")
    assert wire("JSON.ARRINSERT", "k", "$..*", 0, 5) == [3, None, 2, None]
    assert wire("JSON.GET", "k") == b"[[5,1,[5,2]]]"
    assert wire("JSON.DEL", "k", "$..[0,1]") == 1

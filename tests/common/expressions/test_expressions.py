import contextlib
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common.columns.batch import Batch
from common.columns.column import from_values
from common.columns.values import MISSING, Array, Json
from common.errors import CommandError
from common.expressions import strings
from common.expressions.budget import Budget
from common.expressions.evaluate import evaluate
from common.expressions.functions import FUNCTIONS
from common.expressions.lifting import on_values
from common.expressions.parser import parse_expression
from common.settings import Settings

COLUMNS = {
    b"n": [1.0, -2.5, 0.0, MISSING, 1e300, math.nan, 1.0, 17e8],
    b"s": [b"1,2", b"", b"%s%", b"3", MISSING, b"\xff\0%Y", b"1,2", b"1,2"],
    b"any": [None, 4.0, b"x", Array((b"a", None)), Array(()), Json(b"[2]", 2.0), MISSING, math.inf],
}


def run(text, rows=range(8), memory=1 << 20):
    names = list(COLUMNS)
    program = parse_expression(text, Settings()).bind(
        lambda source: names.index(source.name) if getattr(source, "name", 0) in names else None
    )
    columns = (from_values([values[row] for row in rows]) for values in COLUMNS.values())
    return evaluate(program, Batch(len(rows), dict(enumerate(columns))), Budget(memory)).to_list()


def calls(operands):
    def written(name):
        if not name[0].isalpha():
            sign, function = name.removeprefix("0"), FUNCTIONS[name]
            layout = f"({sign}{{}})" if function.most == 1 else f"({{}} {sign} {{}})"
            return st.tuples(operands, operands).map(lambda pair: layout.format(*pair))
        least, most = FUNCTIONS[name].least, min(FUNCTIONS[name].most, 4)
        lists = st.lists(operands, min_size=least, max_size=most)
        return lists.map(lambda each: f"{name}({', '.join(each)})")

    return st.sampled_from(sorted(FUNCTIONS)).flatmap(written)


LEAVES = st.sampled_from(["@n", "@s", "@any", "2", "0", "-inf", "'a%%'", "'3,4'", "NULL"])


@settings(max_examples=400)
@given(calls(LEAVES | calls(LEAVES)))
def test_a_column_gives_what_its_rows_give_one_by_one(text):
    def shown(values):
        return [repr(value + 0.0 if isinstance(value, float) else value) for value in values]

    together = run(text.encode())
    assert shown(together) == shown(run(text.encode(), [row])[0] for row in range(8))
    assert run(text.encode(), []) == []


WORDS = [*FUNCTIONS, *"(),'\"\\@$. ", "@n", "@s", "1", "1e", "NULL", "é"]


@settings(max_examples=300)
@given(st.binary(max_size=20) | st.lists(st.sampled_from(WORDS)).map("".join).map(str.encode))
def test_any_text_gives_a_column_or_a_command_error(text):
    with contextlib.suppress(CommandError):
        assert len(run(text)) == 8


@pytest.mark.parametrize("opening", [b"(", b"abs(", b"!", b"-", b"1+("])
@pytest.mark.parametrize("limit", [128, 10**6])
def test_nesting_is_limited(opening, limit):
    with pytest.raises(CommandError, match="MAX_NESTING"):
        parse_expression(opening * 100_000 + b"1", Settings(max_nesting=limit))


def test_a_long_chain_is_not_nesting():
    assert run(b"(" * 128 + b"+".join([b"1"] * 3000) + b")" * 128, [0]) == [3000]


def test_strings_cannot_outgrow_the_memory_limit():
    text = b"'%b'" % (b"a," * 1000)
    with pytest.raises(CommandError, match="MAX_QUERY_MEMORY"):
        run(b"format('%s%s%s'," + b",".join([text] * 3) + b")", memory=5000)
    with pytest.raises(CommandError, match="MAX_QUERY_MEMORY"):
        run(b"split(%b)" % text, memory=5000)


def test_a_string_function_runs_once_for_each_distinct_value():
    seen = []
    function = on_values(lambda value: seen.append(value) or strings.to_text(value))
    column = function([from_values([b"a", b"b", MISSING] * 1000)], Budget(1 << 20))
    assert sorted(seen) == [b"a", b"b"]
    assert column.to_list() == [b"a", b"b", MISSING] * 1000

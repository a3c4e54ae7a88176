"""Where Shoal's aggregation differs from RediSearch's on purpose."""

import pytest

GAPPED = [{"n": 10, "t": "a"}, {"n": 20, "t": "b"}, {"t": "c"}]
COUNTED = [{"n": number} for number in range(25)]


@pytest.fixture
def aggregate(wire):
    return lambda text, *more: wire("FT.AGGREGATE", "i", "*", *text.split(), *more)


def test_reducers_skip_missing_values(wire, index, rows, aggregate):
    index(wire, "n NUMERIC t TAG", GAPPED)
    reply = aggregate("GROUPBY 0 REDUCE AVG 1 @n AS mean REDUCE MIN 1 @n AS least")
    assert rows(reply) == [{"mean": "15", "least": "10"}]


@pytest.mark.parametrize(
    ("expression", "values"),
    [
        ("@n*2", ["20", "40", None]),
        ("@n", ["10", "20", None]),
        ("@t*2", [None] * 3),
        ("abs(@t)", [None] * 3),
        ("strlen(@n)", [None] * 3),
        ("@t<1", [None] * 3),
        ("geodistance(@t,1,2)", [None] * 3),
        ("@n>15||@t=='c'", ["0", "1", "1"]),
        ("@n>15&&@t!='c'", ["0", "1", "0"]),
    ],
)
def test_apply_keeps_rows_that_have_no_value(wire, index, rows, aggregate, expression, values):
    index(wire, "n NUMERIC t TAG", GAPPED)
    assert [row["x"] for row in rows(aggregate(f"APPLY {expression} AS x"))] == values


def test_later_steps_treat_a_failed_apply_as_missing(wire, index, rows, aggregate):
    index(wire, "n NUMERIC t TAG", GAPPED)
    doubled = "APPLY @n*2 AS x "
    assert [row["x"] for row in rows(aggregate(doubled + "FILTER @x<30"))] == ["20"]
    assert [row["x"] for row in rows(aggregate(doubled + "SORTBY 1 @x"))] == ["20", "40", None]
    assert rows(aggregate(doubled + "GROUPBY 0 REDUCE TOLIST 1 @x AS l")) == [{"l": ["20", "40"]}]


def test_only_a_closing_sort_keeps_ten_rows(wire, index, rows, aggregate):
    index(wire, "n NUMERIC", COUNTED)
    assert rows(aggregate("SORTBY 1 @n GROUPBY 0 REDUCE COUNT 0 AS c")) == [{"c": "25"}]
    assert len(rows(aggregate("SORTBY 1 @n FILTER @n>=5"))) == 20
    assert len(rows(aggregate("SORTBY 1 @n"))) == 10
    assert len(rows(aggregate("SORTBY 1 @n APPLY 1 AS one"))) == 10
    assert len(rows(aggregate("SORTBY 1 @n WITHCURSOR")[0])) == 25


def test_a_limit_does_not_move_past_a_filter(wire, index, rows, aggregate):
    index(wire, "n NUMERIC", COUNTED)
    assert rows(aggregate("SORTBY 1 @n FILTER @n>20 LIMIT 0 2")) == [{"n": "21"}, {"n": "22"}]
    assert rows(aggregate("LIMIT 0 3 FILTER @n>0 SORTBY 2 @n DESC")) == [{"n": "2"}, {"n": "1"}]


def test_a_second_sort_keeps_the_order_of_the_first_in_its_ties(wire, index, rows, aggregate):
    index(wire, "n NUMERIC", COUNTED)
    reply = aggregate("SORTBY 2 @n DESC MAX 4 APPLY @n%2 AS odd SORTBY 1 @odd")
    assert [row["n"] for row in rows(reply)] == ["24", "22", "23", "21"]


@pytest.mark.parametrize(
    ("steps", "total"),
    [
        ("LOAD 1 @n", 25),
        ("LIMIT 3 2", 25),
        ("FILTER @n>=5 SORTBY 1 @n MAX 3 APPLY 1 AS one", 20),
        ("APPLY @n%4 AS r GROUPBY 1 @r LIMIT 0 1", 4),
        ("APPLY @n%4 AS r GROUPBY 1 @r FILTER @r>0", 3),
        ("LIMIT 0 7 FILTER 1", 7),
    ],
)
def test_the_total_counts_rows_before_the_closing_cut(wire, index, aggregate, steps, total):
    index(wire, "n NUMERIC", COUNTED)
    assert aggregate(steps)[0] == total


@pytest.mark.parametrize(("share", "value"), [(0, 1), (0.07, 70), (0.5, 500), (0.9991, 1000)])
def test_quantiles_are_exact(wire, index, rows, aggregate, share, value):
    index(wire, "n NUMERIC", [{"n": 1 + number * 7 % 1000} for number in range(1000)])
    assert rows(aggregate(f"GROUPBY 0 REDUCE QUANTILE 2 @n {share} AS q")) == [{"q": str(value)}]


def test_count_distinctish_is_close(wire, index, rows, aggregate):
    index(wire, "n NUMERIC", [{"n": number} for number in range(1000)])
    (row,) = rows(aggregate("GROUPBY 0 REDUCE COUNT_DISTINCTISH 1 @n AS c"))
    assert int(row["c"]) == pytest.approx(1000, rel=0.03)


def test_numbers_sort_as_numbers_under_load_all(wire, index, rows, aggregate):
    index(wire, "n NUMERIC", [{"n": "10"}, {"n": "9.0"}])
    assert rows(aggregate("LOAD * SORTBY 1 @n")) == [{"n": "9.0"}, {"n": "10"}]


def test_a_copy_of_a_property_sorts_as_the_property_does(wire, index, rows, aggregate):
    index(wire, "n NUMERIC", [{"n": 2}, {"n": 3}, {"n": 1}])
    assert [row["x"] for row in rows(aggregate("APPLY @n AS x SORTBY 1 @x"))] == ["1", "2", "3"]


def test_first_value_ranks_a_missing_key_last(wire, index, rows, aggregate):
    index(wire, "n NUMERIC t TAG", GAPPED)
    reducers = "REDUCE FIRST_VALUE 3 @t BY @n AS low REDUCE FIRST_VALUE 4 @t BY @n DESC AS high"
    assert rows(aggregate("GROUPBY 0 " + reducers)) == [{"low": "a", "high": "b"}]


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("@n-2", "8"),
        ("-@n", "-10"),
        (".5", "0.5"),
        ("inf", "inf"),
        ("5%0.5", "nan"),
        ("upper('éß')", "ÉSS"),
        ("day(5e9)", "4999968000"),
    ],
)
def test_expressions_that_redisearch_gets_wrong(wire, index, rows, aggregate, expression, value):
    index(wire, "n NUMERIC", [{"n": 10}])
    assert rows(aggregate(f"APPLY {expression} AS x"))[0]["x"] == value


@pytest.mark.parametrize(
    ("steps", "error"),
    [
        ("GROUPBY 0 REDUCE SUM 2 @n @n", "Unknown argument `@n` at position 1 for SUM"),
        ("WITHSCORES", "WITHSCORES is not supported on FT.AGGREGATE"),
        ("APPLY 1;", "Syntax error at offset 1 near '1'"),
    ],
)
def test_nothing_is_accepted_and_ignored(wire, index, aggregate, steps, error):
    index(wire, "n NUMERIC", [])
    assert aggregate(steps) == error

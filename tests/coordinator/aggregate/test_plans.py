"""What runs on the shards, and how much memory it may take."""

import pytest

DOCUMENTS = [{"n": number, "g": f"g{number % 3}", "t": f"{number:0200}"} for number in range(600)]


@pytest.fixture
def loaded(wire, index):
    index(wire, "n NUMERIC g TAG t TAG", DOCUMENTS)
    return wire


@pytest.mark.parametrize(
    ("steps", "pushed", "most_rows"),
    [
        ("APPLY @n%2 AS odd FILTER @odd GROUPBY 1 @g REDUCE AVG 1 @n", "APPLY FILTER GROUPBY", 3),
        ("FILTER @n>5 SORTBY 2 @n DESC MAX 4", "FILTER SORTBY", 4),
    ],
)
def test_the_profile_shows_the_cut_and_what_each_shard_sent(
    loaded, shoal, connect, steps, pushed, most_rows
):
    wire = connect(shoal, 3)
    reply = wire("FT.PROFILE", "i", "AGGREGATE", "QUERY", "*", *steps.split())
    shards = reply.pop("profile")["Shards profile"]
    assert reply == wire("FT.AGGREGATE", "i", "*", *steps.split())
    counts = [{each["Type"]: each["Counter"] for each in shard["Phases"]} for shard in shards]
    assert len(counts) == 3
    assert sum(shard["Index"] for shard in counts) == len(DOCUMENTS)
    for shard in counts:
        assert [name.split()[0] for name in shard] == ["Index", *pushed.split(), "Rows", "Bytes"]
        assert 0 < shard["Rows sent"] <= most_rows
        assert 0 < shard["Bytes sent"] < 1000


@pytest.mark.parametrize(
    "steps",
    [
        "GROUPBY 1 @t REDUCE COUNT 0 LIMIT 0 1",
        "GROUPBY 0 REDUCE COUNT_DISTINCT 1 @t",
        "GROUPBY 0 REDUCE TOLIST 1 @t",
        "SORTBY 1 @t MAX 600 GROUPBY 0 REDUCE MAX 1 @t",
    ],
)
def test_a_step_past_the_memory_limit_names_the_setting(loaded, steps):
    assert isinstance(loaded("FT.AGGREGATE", "i", "*", *steps.split()), list)
    assert loaded("FT.CONFIG", "SET", "MAX_QUERY_MEMORY", 32_000) == "OK"
    assert "MAX_QUERY_MEMORY" in loaded("FT.AGGREGATE", "i", "*", *steps.split())
    assert loaded("FT.AGGREGATE", "i", "*", "GROUPBY", 1, "@g")[0] == 3

import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.waiting import wait_until
from tests.support.wire import ErrorReply


@pytest.fixture(scope="module")
def second(shared_shoal):
    server = shared_shoal.server.add_coordinator()
    yield server
    server.stop()


@pytest.fixture
def wires(shoal, second, connect):
    return [connect(shoal, 3), connect(second, 3)]


def at_once(function, wires):
    with ThreadPoolExecutor(len(wires)) as pool:
        return list(pool.map(function, range(len(wires)), wires))


def field_names(wire, index):
    info = wire("FT.INFO", index)
    return (
        None if isinstance(info, ErrorReply) else [str(e["attribute"]) for e in info["attributes"]]
    )


def test_of_two_creations_of_one_name_exactly_one_wins(wires):
    def create(number, wire):
        return [wire("FT.CREATE", f"i{each}", "SCHEMA", f"by{number}", "TAG") for each in range(10)]

    for index, replies in enumerate(zip(*at_once(create, wires), strict=True)):
        assert sorted(replies) == ["Index already exists", "OK"]
        for wire in wires:
            assert field_names(wire, f"i{index}") == [f"by{replies.index('OK')}"]


def test_no_concurrent_alteration_is_lost(wires):
    assert wires[0]("FT.CREATE", "i", "SCHEMA", "first", "TAG") == "OK"

    def alter(number, wire):
        return {wire("FT.ALTER", "i", "SCHEMA", "ADD", f"f{number}_{n}", "TAG") for n in range(10)}

    assert at_once(alter, wires) == [{"OK"}, {"OK"}]
    assert field_names(wires[0], "i") == field_names(wires[1], "i")
    assert len(field_names(wires[0], "i")) == 21


def test_racing_changes_leave_one_schema_on_every_coordinator_and_shard(wires):
    fields = [f"f{number}" for number in range(6)]
    values = [word for field in fields for word in (field, "x")]
    wires[0].pipeline(("HSET", f"doc:{number}", *values) for number in range(30))

    def change(number, wire):
        chance = random.Random(number)
        for _ in range(60):
            index, field = chance.choice("abc"), chance.choice(fields)
            words = chance.choice(
                [
                    ("FT.CREATE", index, "SCHEMA", field, "TAG"),
                    ("FT.ALTER", index, "SCHEMA", "ADD", field, "TAG"),
                    ("FT.DROPINDEX", index),
                    ("FT.SEARCH", index, f"@{field}:{{x}}"),
                ]
            )
            assert "internal" not in str(wire(*words)).lower()
        wire("FT.CREATE", "a", "SCHEMA", "f0", "TAG")

    at_once(change, wires)
    assert wires[0]("FT._LIST") == wires[1]("FT._LIST") != []
    for index in wires[0]("FT._LIST"):
        assert field_names(wires[0], index) == field_names(wires[1], index)
        wait_until(lambda index=index: not wires[0]("FT.INFO", index)["indexing"])
        for wire in wires:
            for field in field_names(wire, index):
                assert wire("FT.SEARCH", index, f"@{field}:{{x}}")["total_results"] == 30


def test_a_write_through_one_is_found_at_once_through_the_other(wires):
    assert wires[0]("FT.CREATE", "i", "SCHEMA", "n", "NUMERIC") == "OK"
    for number in range(20):
        writer, reader = wires[number % 2], wires[1 - number % 2]
        assert writer("HSET", f"doc:{number}", "n", number) == 1
        assert reader("FT.SEARCH", "i", "*")["total_results"] == number + 1


def test_watch_sees_a_write_through_the_other(wires):
    assert wires[0]("WATCH", "a") == wires[1]("SET", "a", 1) == "OK"
    assert wires[0].pipeline([("MULTI",), ("SET", "a", 2), ("EXEC",)]) == ["OK", "QUEUED", None]

import pytest

from tests.support.waiting import wait_until

DOCUMENTS = [{"n": number * 7 % 50, "g": f"g{number % 9}"} for number in range(200)]
PIPELINES = [
    "LOAD 2 @__key @n",
    "LOAD * FILTER @n>10 APPLY @n*2 AS twice",
    "APPLY @n%5 AS r SORTBY 4 @r DESC @g ASC LOAD 1 @__key LIMIT 0 1000",
    "LOAD 1 @__key SORTBY 1 @g LIMIT 33 101",
    "LIMIT 500 5",
    "GROUPBY 2 @g @n REDUCE COUNT 0 AS c",
    "SORTBY 1 @n MAX 90 FILTER @n>3",
]


@pytest.fixture
def loaded(wire, index):
    index(wire, "n NUMERIC g TAG", DOCUMENTS)
    return wire


def open_cursor(wire, *options):
    return wire("FT.AGGREGATE", "i", "*", "LOAD", 1, "@n", "WITHCURSOR", "COUNT", 5, *options)[1]


def counts(wire):
    info = wire("FT.INFO", "i")
    figures = info[info.index("cursor_stats") + 1]
    return figures[figures.index("index_total") + 1]


@pytest.mark.parametrize("count", [1, 7, 50, 1000])
def test_pages_add_up_to_the_whole_reply(loaded, count):
    for steps in PIPELINES:
        whole = loaded("FT.AGGREGATE", "i", "*", *steps.split())
        page, cursor = loaded(
            "FT.AGGREGATE", "i", "*", *steps.split(), "WITHCURSOR", "COUNT", count
        )
        read = list(page)
        while cursor:
            assert len(page) == count + 1
            page, cursor = loaded("FT.CURSOR", "READ", "i", cursor)
            read += page[1:]
        assert read == whole, steps
    assert counts(loaded) == 0


def test_pages_are_the_references(both):
    both.load([("FT.CREATE", "i", "SCHEMA", "n", "NUMERIC")])
    both.load(("HSET", f"d:{number}", "n", number) for number in range(8))

    def pages(wire):
        page, cursor = wire("FT.AGGREGATE", "i", "*", "LOAD", 1, "n", "WITHCURSOR", "COUNT", 2)
        read = [page]
        for options in (("COUNT", 3), (), ()):
            assert cursor
            page, cursor = wire("FT.CURSOR", "READ", "i", cursor, *options)
            read.append(page)
        assert cursor == 0
        return [page["results"] if both.protocol == 3 else page[1:] for page in read]

    assert pages(both.shoal) == pages(both.reference)


def test_pipelined_reads_come_in_order(loaded, rows):
    cursor = open_cursor(loaded)
    pages = loaded.pipeline([("FT.CURSOR", "READ", "i", cursor)] * 4)
    read = [int(row["n"]) for page, _ in pages for row in rows(page)]
    assert read == [document["n"] for document in DOCUMENTS[5:25]]


def test_a_deleted_cursor_is_gone(loaded):
    cursor = open_cursor(loaded)
    assert counts(loaded) == 1
    assert loaded("FT.CURSOR", "DEL", "i", cursor) == "OK"
    assert loaded("FT.CURSOR", "READ", "i", cursor) == "Cursor not found"


def test_an_idle_cursor_expires(loaded):
    cursor = open_cursor(loaded, "MAXIDLE", 20)
    wait_until(lambda: counts(loaded) == 0)
    assert loaded("FT.CURSOR", "READ", "i", cursor) == "Cursor not found"


def test_a_cursor_goes_with_its_index(loaded):
    cursor = open_cursor(loaded)
    assert loaded("FT.DROPINDEX", "i") == "OK"
    assert loaded("FT.CREATE", "i", "SCHEMA", "n", "NUMERIC") == "OK"
    reply = loaded("FT.CURSOR", "READ", "i", cursor)
    assert reply == "The index was dropped while the cursor was idle"


def test_cursors_are_capped(loaded):
    assert loaded("FT.CONFIG", "SET", "MAX_CURSORS", 2) == "OK"
    cursors = [open_cursor(loaded), open_cursor(loaded)]
    assert "MAX_CURSORS is 2" in loaded("FT.AGGREGATE", "i", "*", "WITHCURSOR")
    assert loaded("FT.CURSOR", "DEL", "i", cursors.pop()) == "OK"
    cursors.append(open_cursor(loaded))
    assert [loaded("FT.CURSOR", "DEL", "i", cursor) for cursor in cursors] == ["OK", "OK"]


def test_collecting_frees_only_cursors_that_cannot_be_read(loaded):
    assert loaded("FT.CREATE", "gone", "SCHEMA", "n", "NUMERIC") == "OK"
    kept = open_cursor(loaded)
    _, orphan = loaded("FT.AGGREGATE", "gone", "*", "WITHCURSOR", "COUNT", 1)
    assert loaded("FT.DROPINDEX", "gone") == "OK"
    assert loaded("FT.CURSOR", "GC", "i", 0) >= 1
    assert loaded("FT.CURSOR", "DEL", "gone", orphan) == "Cursor does not exist"
    assert loaded("FT.CURSOR", "GC", "i", 0) == 0
    assert loaded("FT.CURSOR", "DEL", "i", kept) == "OK"

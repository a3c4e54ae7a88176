import threading

import pytest

SCHEMA = ("SCHEMA", "text", "TEXT", "name", "TAG", "number", "NUMERIC")


def write(number, round_=0):
    text = " ".join(["word"] * (1 + number % 5) + ["other"] * (number % 7))
    return ("HSET", f"k{number}", "text", text, "name", f"n{number % 90}", "number", round_)


@pytest.mark.parametrize("order", [(), ("SORTBY", "name", "DESC"), ("SORTBY", "number")])
def test_a_deep_page_is_that_part_of_the_whole_list(wire, order):
    wire.pipeline([("FT.CREATE", "index", *SCHEMA), *map(write, range(600))])
    search = ("FT.SEARCH", "index", "word ~other", "WITHSCORES", *order, "LIMIT")
    whole = wire(*search, 0, 600)
    for offset in (200, 450, 595, 600):
        assert wire(*search, offset, 10) == [600, *whole[1 + 3 * offset :][:30]]


def test_rewrites_never_hide_or_double_a_document(shoal, wire, connect):
    wire.pipeline([("FT.CREATE", "index", *SCHEMA), *map(write, range(300))])
    writer = connect(shoal)

    def rewrite():
        for round_ in range(40):
            writer.pipeline(write(number, round_) for number in range(round_ % 3, 300, 3))

    thread = threading.Thread(target=rewrite)
    thread.start()
    pages = []
    while thread.is_alive() or not pages:
        pages.append(wire("FT.SEARCH", "index", "word", "RETURN", 1, "name", "LIMIT", 250, 50))
    thread.join()
    for total, *hits in pages:
        assert (total, len(set(hits[::2]))) == (300, 50)
        assert hits[1::2] == [[b"name", b"n%d" % (int(key[1:]) % 90)] for key in hits[::2]]

import pytest

from tests.support.wire import ErrorReply


@pytest.fixture
def rows():
    """A RESP2 reply's rows as dictionaries, with text for bytes."""

    def text(value):
        if isinstance(value, list):
            return list(map(text, value))
        return value.decode() if isinstance(value, bytes) else value

    def read(reply):
        assert not isinstance(reply, ErrorReply), reply
        return [dict(zip(row[::2], row[1::2], strict=True)) for row in text(reply[1:])]

    return read


@pytest.fixture
def index():
    """`index(wire, "n NUMERIC", documents)` makes the index `i` of the hashes `d:0`, `d:1`..."""

    def make(wire, schema, documents):
        assert wire("FT.CREATE", "i", "SCHEMA", *schema.split()) == "OK"
        writes = [
            ("HSET", f"d:{number}", *(word for pair in fields.items() for word in pair))
            for number, fields in enumerate(documents)
        ]
        assert all(isinstance(reply, int) for reply in wire.pipeline(writes))

    return make

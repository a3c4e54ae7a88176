"""SHOAL.RESTORE takes only records that indexing and expiry can read."""

import pytest

from common.keyspace.deadlines import pack_deadlines
from common.record_pages import encode_page
from common.records import Kind, Record, pack_hash

HASH = pack_hash({b"f": b"v"})
LATER = 4_000_000_000_000
MALFORMED = {
    "broken JSON": Record(Kind.JSON, b'{"a":'),
    "unreadable deadlines": Record(Kind.HASH, HASH, field_expiry=b"x"),
    "no deadlines": Record(Kind.HASH, HASH, field_expiry=b"\x80"),
    "an absent field": Record(Kind.HASH, HASH, field_expiry=pack_deadlines({b"g": LATER})),
    "too late": Record(Kind.HASH, HASH, field_expiry=pack_deadlines({b"f": 2**63})),
    "not a hash": Record(Kind.STRING, b"v", field_expiry=pack_deadlines({b"f": LATER})),
}


def restore(wire, record):
    return wire("SHOAL.RESTORE", "KEYS", encode_page([(b"k", record)]))


@pytest.mark.parametrize("record", MALFORMED.values(), ids=MALFORMED)
def test_a_malformed_record_is_refused(wire, record):
    assert restore(wire, record) == "ERR the backup's record of 'k' is malformed"
    assert wire("DBSIZE") == 0


def test_documents_and_deadlines_are_restored(wire):
    assert restore(wire, Record(Kind.JSON, b'{"a":1}')) == 1
    assert wire("JSON.GET", "k") == b'{"a":1}'
    assert restore(wire, Record(Kind.HASH, HASH, field_expiry=pack_deadlines({b"f": LATER}))) == 1
    assert wire("HPEXPIRETIME", "k", "FIELDS", 1, "f") == [LATER]

"""SHOAL.RESTORE takes only records that indexing and expiry can read."""

import pytest

from common.keyspace.deadlines import pack_deadlines
from common.record_pages import encode_page
from common.records import Kind, Record, pack_hash
from tests.support.scripts import commands
from tests.support.wire import ErrorReply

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


def test_whatever_commands_leave_in_a_record_is_restored(wire):
    nested = "[" * 199 + "]" * 199
    expiring = ["deleted", "rewritten", "persisted", "passed", "string", "added", "partial"]
    script = [f"HSET {key} f 1 g 2\nHPEXPIREAT {key} {LATER} FIELDS 1 f" for key in expiring]
    script.append(f"""
        FT.CONFIG SET MAX_NESTING 200
        FT.CREATE i SCHEMA f TEXT
        HDEL deleted f
        HSET rewritten f 3
        HPERSIST persisted FIELDS 1 f
        HPEXPIREAT passed 1 FIELDS 1 f
        SET string text KEEPTTL
        FT.ADD i added 1 REPLACE FIELDS other 1
        FT.ADD i partial 1 NOSAVE REPLACE PARTIAL FIELDS other 1
        HPEXPIREAT partial {2**46 - 1} FIELDS 1 g
        PEXPIREAT partial {2**63 - 1}
        JSON.SET deep $ {nested}
        JSON.SET numbers $ [{2**64 - 1},{2**64},1.7976931348623157e308,5e-324]
        JSON.NUMINCRBY numbers $[*] 1
        FT.SUGADD suggestions word 1
    """)
    replies = wire.pipeline(commands("\n".join(script)))
    assert not [reply for reply in replies if isinstance(reply, ErrorReply)]
    size = wire("DBSIZE")

    name, shards, _ = wire("SHOAL.BACKUP", "OPEN")
    pages = []
    for shard in range(shards):
        while page := wire("SHOAL.BACKUP", "READ", name, shard):
            pages.append(page)
    assert wire("FLUSHALL") == "OK"
    assert all(isinstance(wire("SHOAL.RESTORE", "KEYS", page), int) for page in pages)
    assert wire("DBSIZE") == size

from tests.support.scripts import commands, compare_each


def scan_all(wire, *options, between_pages=lambda: None):
    cursor, keys = b"0", []
    while True:
        cursor, page = wire("SCAN", cursor, *options)
        keys += page
        between_pages()
        if cursor == b"0":
            return keys


def test_scan_and_keys_find_what_the_reference_finds(both):
    both.load([["HSET", f"doc:{n}", "f", "v"] for n in range(150)])
    both.load(commands("SET doc:s v \n SADD set m \n JSON.SET doc:j $ 1 \n SET '' empty"))
    both.load([["SET", b"\xff\xff", "v"], ["SET", b"\xff\xffa", "v"]])
    for pattern in ("*", "doc:1?", "doc:[^0-9]", "*t", "nothing*", "", b"\xff\xff*", "set"):
        keys = both("KEYS", pattern, unordered=True)
        assert sorted(scan_all(both.shoal, "MATCH", pattern, "COUNT", 7)) == sorted(keys)
    for name in ("hash", "STRING", "set", "ReJSON-RL", "list"):
        ours, theirs = (scan_all(wire, "TYPE", name) for wire in (both.shoal, both.reference))
        assert sorted(ours) == sorted(theirs)


def test_scan_yields_each_lasting_key_once_while_others_are_written(wire):
    keys = [b"key%d" % n for n in range(60)]
    wire.pipeline(("SET", key, 0) for key in keys)
    rewrite_all = lambda: wire.pipeline(("INCR", key) for key in keys)  # noqa: E731
    assert sorted(scan_all(wire, "COUNT", 5, between_pages=rewrite_all)) == sorted(keys)


def test_wrong_arguments(both):
    compare_each(
        both,
        """
        SCAN x
        SCAN -1
        SCAN 18446744073709551616
        SCAN 18446744073709551615
        SCAN 0 COUNT 0
        SCAN 0 COUNT 9223372036854775807
        SCAN 0 MATCH
        SCAN 0 NOVALUES
        KEYS
        DBSIZE now
        FLUSHALL now
        FLUSHDB ASYNC SYNC
        """,
    )


def test_flushing_drops_keys_indexes_aliases_and_dictionaries(both):
    for flush in ("FLUSHALL", "FLUSHDB ASYNC"):
        compare_each(
            both,
            f"""
            FT.CREATE i SCHEMA t TEXT
            FT.ALIASADD other i
            FT.DICTADD words lamp
            HSET a t lamp
            {flush}
            DBSIZE
            FT._LIST
            FT.SEARCH other lamp
            FT.DICTADD words lamp
            FT.DICTDEL words lamp
            """,
        )

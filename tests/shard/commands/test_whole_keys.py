"""Commands that put one value in the place of another."""

from tests.support.scripts import compare_each


def test_a_copy_or_a_rename_that_is_refused_leaves_its_target(start_cluster, connect):
    cluster = start_cluster(1)
    assert connect(cluster)("MSET", "source", "new", "target", "old") == "OK"
    cluster.env["SHOAL_MAX_MEMORY"] = "1mb"
    cluster.restart()
    wire = connect(cluster)
    for command in (("COPY", "source", "target", "REPLACE"), ("RENAME", "source", "target")):
        assert wire(*command).startswith("OOM")
        assert wire("MGET", "source", "target") == [b"new", b"old"]


def test_a_dictionary_takes_the_place_of_a_larger_or_a_smaller_one(wire):
    wire.pipeline(("FT.SUGADD", "large", f"word {number}", 1) for number in range(500))
    wire("FT.SUGADD", "small", "only", 1)
    for source, size in (("large", 500), ("small", 1), ("large", 500)):
        assert wire("COPY", source, "target", "REPLACE") == 1
        assert len(wire("FT.SUGGET", "target", "", "MAX", 1000)) == size


def test_a_field_that_a_partial_add_rewrites_loses_its_deadline(both):
    compare_each(
        both,
        """
        FT.CREATE i SCHEMA a TEXT b TEXT
        FT.ADD i d 1 FIELDS a one b two
        HEXPIREAT d 4000000000 FIELDS 2 a b
        EXPIREAT d 4100000000
        FT.ADD i d 1 REPLACE PARTIAL FIELDS a three
        HEXPIRETIME d FIELDS 2 a b
        EXPIRETIME d
        """,
    )

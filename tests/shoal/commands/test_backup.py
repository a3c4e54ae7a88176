import gzip
import struct
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from common.record_pages import encode_page
from common.records import Kind, Record
from tests.support.cli import run_shoal
from tests.support.sample import fill, observe


def succeeds(*arguments):
    ended = run_shoal(*arguments)
    assert ended.returncode == 0, ended.stderr
    return ended.stderr


def test_a_backup_gives_the_same_answers_at_any_shard_count(shoal, single, connect, tmp_path):
    three, one = connect(shoal), connect(single)
    fill(three)
    three.pipeline(("SET", f"large:{number}", b"%09d" % number * 30_000) for number in range(30))
    before = observe(three)
    succeeds("backup", tmp_path / "three", "--url", shoal.url)
    report = succeeds("restore", tmp_path / "three", "--url", single.url)
    assert report == f"Restored {three('DBSIZE')} keys and 2 indexes.\n"
    assert observe(one) == before

    succeeds("backup", tmp_path / "one", "--url", single.url)
    three("FLUSHALL")
    succeeds("restore", tmp_path / "one", "--url", shoal.url)
    assert observe(three) == before
    assert three("GET", "large:29") == b"%09d" % 29 * 30_000
    assert sorted(path.name for path in tmp_path.iterdir()) == ["one", "three"]


def test_a_backup_under_load_is_one_moment_on_every_shard(shoal, single, connect, tmp_path):
    keys = [f"key:{number}" for number in range(60)]
    writer, finished = connect(shoal), threading.Event()

    def write_round():
        writes = [("HINCRBY", key, "round", 1) for key in keys]
        writer.pipeline([("MULTI",), *writes, ("EXEC",)])

    def keep_writing():
        while not finished.is_set():
            write_round()

    writer.pipeline(("HSET", key, "ballast", b"x" * 100_000) for key in keys)
    write_round()
    with ThreadPoolExecutor() as pool:
        writing = pool.submit(keep_writing)
        try:
            succeeds("backup", tmp_path / "file", "--url", shoal.url)
        finally:
            finished.set()
        writing.result()
    succeeds("restore", tmp_path / "file", "--url", single.url)
    (restored,) = set(connect(single).pipeline(("HGET", key, "round") for key in keys))
    assert 1 <= int(restored) <= int(writer("HGET", keys[0], "round"))


def test_a_bad_file_or_a_used_cluster_is_refused_and_nothing_changes(single, connect, tmp_path):
    wire, file = connect(single), tmp_path / "file"
    fill(wire)
    succeeds("backup", file, "--url", single.url)
    assert "not empty" in run_shoal("restore", file, "--url", single.url).stderr
    wire("FLUSHALL")
    good = file.read_bytes()
    for content, cause in [
        (good[:-20], "damaged or cut short"),
        (good[:-6] + bytes([good[-6] ^ 1]) + good[-5:], "damaged or cut short"),
        (gzip.compress(gzip.decompress(good)[:-8]), "damaged or cut short"),
        (gzip.compress(b"Shoal backup, format 1\n" + struct.pack(">Q", 2**60)), "damaged"),
        (gzip.compress(b"Shoal backup, format 99\n"), "has format 99"),
        (b"name,age\n", "not a Shoal backup"),
    ]:
        file.write_bytes(content)
        ended = run_shoal("restore", file, "--url", single.url)
        assert (ended.returncode, len(ended.stderr.splitlines())) == (1, 1)
        assert cause in ended.stderr
    assert (wire("DBSIZE"), wire("FT._LIST")) == (0, [])


def test_a_backup_that_fails_leaves_the_earlier_file(reference, tmp_path):
    (tmp_path / "file").write_bytes(b"earlier")
    assert run_shoal("backup", tmp_path / "file", "--url", reference.url).returncode == 1
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"earlier"]


@pytest.mark.parametrize(
    "record",
    [
        Record(Kind.HASH, b"$1\r\na\r\n$999\r\nb\r\n"),
        Record(Kind.HASH, b"$1\r\na\r\n"),
        Record(99, b""),
        Record(Kind.STRING, b"", stamp=2**63),
    ],
)
def test_a_malformed_record_never_reaches_a_shard(wire, record):
    assert "malformed" in wire("SHOAL.RESTORE", "KEYS", encode_page([(b"key", record)]))
    assert wire("DBSIZE") == 0

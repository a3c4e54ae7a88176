"""What each released format's version saved, this version opens. `make.py` saves it."""

import shutil
import tarfile

import pytest

from coordinator.front.inline import split_inline
from shard.store.database import FORMAT
from tests.shard.store.formats.make import FOLDER, SHARDS
from tests.support.cli import run_shoal

ANSWERS = {
    "DBSIZE": 10,
    "GET greeting": b"hello",
    "SMEMBERS colours": [b"red"],
    "ZRANGE ranks 0 -1 WITHSCORES": [b"first", b"1", b"second", b"2"],
    "HGET book:3 note": b"\x00\xff",
    "JSON.GET shop:1 $.sells": b'[["maps","ink"]]',
    "EXPIRETIME greeting": 7258118400,
    "HEXPIRETIME book:3 FIELDS 2 note title": [7258118400, -1],
    "EXISTS book:4 book:5": 0,
    "FT.CONFIG GET DEFAULT_DIALECT": [["DEFAULT_DIALECT", b"2"]],
    "FT.SUGGET titles wha WITHPAYLOADS": [b"whale", b"book:1", b"wharf", None],
    "FT.DICTDUMP words": [b"cetacean"],
    "FT.SEARCH books machine SORTBY year DESC NOCONTENT": [2, b"book:3", b"book:2"],
    "FT.SEARCH books @genre:{science} NOCONTENT": [2, b"book:3", b"book:2"],  # oldest write first
    "FT.SEARCH library leviathan RETURN 1 title": [1, b"book:1", [b"title", b"The Whale"]],
    "FT.SEARCH books '\"time machine\" @year:[1896 1896]' NOCONTENT": [1, b"book:2"],
    "FT.SEARCH books @author:smyth NOCONTENT": [1, b"book:3"],
    "FT.SEARCH books '@place:[-70 41 50 km]' NOCONTENT": [1, b"book:1"],
    "FT.SEARCH books '@area:[CONTAINS $p]' PARAMS 2 p 'POINT(1 1)' NOCONTENT": [1, b"book:1"],
    r'FT.SEARCH books "*=>[KNN 1 @mood $v AS d]" PARAMS 2 v "\x08\x08" RETURN 1 d': (
        [1, b"book:2", [b"d", b"2"]]
    ),
    "FT.SEARCH shops 'cheval @sells:{ink}' NOCONTENT": [1, b"shop:1"],
    r'FT.SEARCH shops "*=>[KNN 1 @at $v AS d]" PARAMS 2 v "\x00\x00\x00\x00\x00\x00\x00\x00" '
    "RETURN 1 d": [1, b"shop:1", [b"d", b"5"]],
    "FT.AGGREGATE books * GROUPBY 0 REDUCE SUM 1 @year AS sum": [1, [b"sum", b"5647"]],
}


def check_answers(wire):
    assert {line: wire(*split_inline(line.encode())) for line in ANSWERS} == ANSWERS
    assert wire("HSET", "book:7", "title", "Whales", "year", 2000) == 2
    assert wire("FT.SEARCH", "books", "@year:[1900 +inf]", "NOCONTENT") == [2, b"book:3", b"book:7"]


@pytest.fixture(params=sorted(path.name for path in FOLDER.glob("*.tar.xz")))
def saved(request, tmp_path):
    with tarfile.open(FOLDER / request.param) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(tmp_path)
    return tmp_path


def test_the_current_format_has_been_saved():
    assert (FOLDER / f"{FORMAT}.tar.xz").exists()


@pytest.mark.parametrize("index_files", ["kept", "removed"])
def test_a_data_folder_opens_and_gives_the_same_answers(saved, index_files, start_cluster, connect):
    if index_files == "removed":
        for number in range(SHARDS):
            shutil.rmtree(saved / "data" / f"shard-{number}" / "indexes")
    check_answers(connect(start_cluster(SHARDS, folder=saved / "data")))


def test_a_backup_restores_and_gives_the_same_answers(saved, shoal, wire):
    run_shoal("restore", saved / "backup.shoal", "--url", shoal.url, check=True)
    check_answers(wire)

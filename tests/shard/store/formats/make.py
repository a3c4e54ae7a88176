"""Saves a data folder and a backup in this version's formats, for later versions to open.

Run `python -m tests.shard.store.formats.make` when the store's FORMAT is raised. The files of an
earlier format stay as they are, so only ever add to WRITES.
"""

import tarfile
import tempfile
from pathlib import Path

from coordinator.front.inline import split_inline
from scripts.servers.cluster import LocalCluster
from shard.store.database import FORMAT
from tests.support.cli import run_shoal
from tests.support.wire import ErrorReply, Wire

FOLDER = Path(__file__).parent
SHARDS = 2

_BOOKS = (
    "title TEXT WEIGHT 2 SORTABLE author TEXT PHONETIC dm:en genre TAG year NUMERIC SORTABLE "
    "place GEO area GEOSHAPE FLAT mood VECTOR HNSW 6 TYPE UINT8 DIM 2 DISTANCE_METRIC L2"
)
_SHOPS = (
    "$.name AS name TEXT $.sells[*] AS sells TAG "
    "$.at AS at VECTOR FLAT 6 TYPE FLOAT32 DIM 2 DISTANCE_METRIC L2"
)
WRITES = rf"""
FT.CONFIG SET DEFAULT_DIALECT 2
FT.CREATE books PREFIX 1 book: FILTER "@year > 0" SCHEMA {_BOOKS}
FT.CREATE shops ON JSON PREFIX 1 shop: LANGUAGE french SCHEMA {_SHOPS}
FT.ALIASADD library books
FT.SYNUPDATE books sea whale leviathan
HSET book:1 title "The Whale" author Melville genre sea,epic year 1851 mood "\x01\x01"
HSET book:1 place -70.1,41.3 area "POLYGON((0 0, 0 4, 4 4, 4 0, 0 0))"
HSET book:2 title "The Time Machine" author Wells genre science year 1895 mood "\x09\x09"
HSET book:3 title "Running Machines" author Smith genre science year 1900 note "\x00\xff"
HSET book:4 title "A Deleted Machine" year 1901
HSET book:5 title "An Expired Machine" year 1902
HSET book:6 title "A Filtered Machine" year 0
JSON.SET shop:1 $ '{{"name": "Les chevaux", "sells": ["maps", "ink"], "at": [1, 2]}}'
JSON.SET shop:2 $ '{{"name": "La plume", "sells": ["ink"], "at": [5, 6]}}'
SET greeting hello
SADD colours red
ZADD ranks 2 second 1 first
FT.SUGADD titles whale 2 PAYLOAD book:1
FT.SUGADD titles wharf 1
FT.DICTADD words cetacean
SAVE
DEL book:4
HSET book:2 year 1896
EXPIREAT greeting 7258118400
HEXPIREAT book:3 7258118400 FIELDS 1 note
PEXPIRE book:5 20000
"""


def _is_kept(member):
    return None if Path(member.name).name in ("secret", "lock") else member


def main():
    with tempfile.TemporaryDirectory() as scratch:
        cluster = LocalCluster(Path(scratch, "data"), SHARDS)
        try:
            with Wire(cluster.port) as wire:
                for line in WRITES.strip().splitlines():
                    reply = wire(*split_inline(line.encode()))
                    assert not isinstance(reply, ErrorReply), (line, reply)
            backup = Path(scratch, "backup.shoal")
            run_shoal("backup", backup, "--url", cluster.url, check=True)
        finally:
            cluster.stop()
        with tarfile.open(FOLDER / f"{FORMAT}.tar.xz", "x:xz") as archive:
            archive.add(cluster.folder, "data", filter=_is_kept)
            archive.add(backup, backup.name)


if __name__ == "__main__":
    main()

"""A little of everything that a cluster can hold, and a reading of all of it.

The data folder in tests/formats was filled by `fill`, and must go on giving the same readings.
"""

import json
import shlex
import struct

from tests.support.wire import ErrorReply

_FAR = 4_102_444_800_000  # the year 2100
_WORDS = ["harbour", "lanterns", "running", "tide", "Écluse", "quay", "gull"]
_SET_UP = f"""
FT.CREATE boats ON HASH PREFIX 1 boat: SCHEMA name TEXT WEIGHT 2 SORTABLE log TEXT kind TAG \
length NUMERIC SORTABLE berth GEO hull VECTOR HNSW 6 TYPE FLOAT32 DIM 2 DISTANCE_METRIC L2
FT.CREATE crews ON JSON PREFIX 1 crew: SCHEMA $.names[*] AS name TAG $.size AS size NUMERIC
FT.ALIASADD fleet boats
FT.SYNUPDATE boats landing quay jetty
FT.DICTADD slang starboard larboard
FT.CONFIG SET MINPREFIX 3
FT.SUGADD ports harwich 2
FT.SUGADD ports harlingen 1
SET motto steady PXAT {_FAR}
SADD flags red blue
ZADD race 2.5 tern 1 gull
"""
_READINGS = """
FT.SEARCH fleet lantern WITHSCORES RETURN 1 name
FT.SEARCH boats jetty NOCONTENT
FT.SEARCH boats '"lanterns running"' NOCONTENT
FT.SEARCH boats écl* NOCONTENT SORTBY length DESC
FT.SEARCH boats '@kind:{kind1} @length:[10 30]' NOCONTENT
FT.SEARCH boats '@berth:[4 52 20 km]' NOCONTENT
FT.SEARCH boats '*=>[KNN 3 @hull $v]' PARAMS 2 v AAAAAAAA RETURN 1 name SORTBY length DIALECT 2
FT.AGGREGATE boats * GROUPBY 1 @kind REDUCE SUM 1 @length AS total SORTBY 2 @kind ASC
FT.SEARCH crews '@name:{tide} @size:[3 9]'
FT.DICTDUMP slang
FT.CONFIG GET MINPREFIX
FT.SUGGET ports har
GET motto
PEXPIRETIME motto
HPEXPIRETIME boat:1 FIELDS 2 kind name
SISMEMBER flags red
ZRANGE race 0 -1 WITHSCORES
HMGET boat:7 name length
EXISTS boat:5
DBSIZE
"""


def fill(wire):
    commands = [line.split() for line in _SET_UP.strip().splitlines()]
    for number in range(40):
        log = " ".join(_WORDS[(number * step + step) % 7] for step in range(1, 3 + number % 4))
        fields = {
            "name": f"boat {number}",
            "log": log,
            "kind": f"kind{number % 3}",
            "length": number,
            "berth": f"{4 + number / 10},52",
            "hull": struct.pack("<2f", number, 1),
        }
        commands.append(["HSET", f"boat:{number}", *(w for pair in fields.items() for w in pair)])
        crew = {"names": log.split(), "size": number}
        commands.append(["JSON.SET", f"crew:{number}", "$", json.dumps(crew)])
    commands += [
        ["DEL", "boat:5"],
        ["HSET", "boat:7", "length", 70],
        ["HPEXPIREAT", "boat:1", _FAR, "FIELDS", 1, "kind"],
    ]
    errors = [each for each in wire.pipeline(commands) if isinstance(each, ErrorReply)]
    assert not errors, errors


def observe(wire):
    """Each reading's reply, as text."""
    replies = {}
    for line in _READINGS.strip().splitlines():
        reply = wire(*shlex.split(line))
        assert reply not in ([], [0], None) and not isinstance(reply, ErrorReply), (line, reply)
        replies[line] = repr(reply)
    return replies

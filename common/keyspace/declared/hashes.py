"""Commands on hashes."""

from common.keyspace.command import READ, WRITE, declare

DECLARED = declare(
    WRITE,
    {
        "hset": -4,
        "hmset": -4,
        "hsetnx": 4,
        "hdel": -3,
        "hincrby": 4,
        "hincrbyfloat": 4,
        "hexpire": -6,
        "hpexpire": -6,
        "hexpireat": -6,
        "hpexpireat": -6,
        "hpersist": -5,
    },
) + declare(
    READ,
    {
        "hget": 3,
        "hmget": -3,
        "hgetall": 2,
        "hkeys": 2,
        "hvals": 2,
        "hlen": 2,
        "hexists": 3,
        "hstrlen": 3,
        "hrandfield": -2,
        "hscan": -3,
        "httl": -5,
        "hpttl": -5,
        "hexpiretime": -5,
        "hpexpiretime": -5,
    },
)

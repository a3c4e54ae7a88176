"""Commands on strings and counters."""

from common.keyspace.command import READ, WRITE, declare

DECLARED = declare(
    WRITE,
    {
        "set": -3,
        "setnx": 3,
        "setex": 4,
        "psetex": 4,
        "getset": 3,
        "getdel": 2,
        "getex": -2,
        "append": 3,
        "incr": 2,
        "incrby": 3,
        "decr": 2,
        "decrby": 3,
        "incrbyfloat": 3,
    },
) + declare(READ, {"get": 2, "strlen": 2, "getrange": 4})

"""Commands on a key of any kind."""

from common.keyspace.command import READ, WRITE, declare

DECLARED = declare(
    WRITE,
    {
        "del": 2,
        "unlink": 2,
        "expire": -3,
        "pexpire": -3,
        "expireat": -3,
        "pexpireat": -3,
        "persist": 2,
    },
) + declare(
    READ,
    {"exists": 2, "type": 2, "ttl": 2, "pttl": 2, "expiretime": 2, "pexpiretime": 2},
)

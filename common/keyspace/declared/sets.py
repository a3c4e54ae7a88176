"""Commands on sets."""

from common.keyspace.command import READ, WRITE, declare

DECLARED = declare(WRITE, {"sadd": -3, "srem": -3, "spop": -2}) + declare(
    READ,
    {"smembers": 2, "sismember": 3, "smismember": -3, "scard": 2, "srandmember": -2, "sscan": -3},
)

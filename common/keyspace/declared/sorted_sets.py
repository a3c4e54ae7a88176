"""Commands on sorted sets."""

from common.keyspace.command import READ, WRITE, declare

DECLARED = declare(
    WRITE,
    {
        "zadd": -4,
        "zincrby": 4,
        "zrem": -3,
        "zpopmin": -2,
        "zpopmax": -2,
        "zremrangebyrank": 4,
        "zremrangebyscore": 4,
        "zremrangebylex": 4,
    },
) + declare(
    READ,
    {
        "zcard": 2,
        "zscore": 3,
        "zmscore": -3,
        "zrank": -3,
        "zrevrank": -3,
        "zscan": -3,
        "zrange": -4,
        "zrevrange": -4,
        "zrangebyscore": -4,
        "zrevrangebyscore": -4,
        "zrangebylex": -4,
        "zrevrangebylex": -4,
        "zcount": 4,
        "zlexcount": 4,
    },
)

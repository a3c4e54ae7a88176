from itertools import product

from tests.support.scripts import compare_each


def test_scores_are_added_changed_and_removed(both):
    compare_each(
        both,
        """
        ZADD z 2 b 1 a 2 ab -inf low 2.5 c
        ZADD z NX 9 a 3 d
        ZADD z XX CH 1.5 a 9 e
        ZADD z GT CH 0 a 5 b 1 f
        ZADD z LT CH 0 a 9 b
        ZADD z INCR 2 a
        ZADD z NX INCR 2 a
        ZADD nothing XX 1 a
        EXISTS nothing
        ZINCRBY z 0.25 c
        ZINCRBY z inf low
        ZINCRBY z x c
        ZADD z 1 a 2
        ZADD z nan a
        ZADD z NX XX 1 a
        ZADD z GT LT 1 a
        ZADD z INCR 1 a 2 b
        ZRANGE z 0 -1 WITHSCORES
        ZCARD z
        ZSCORE z c
        ZMSCORE z c nothing
        ZRANK z c
        ZREVRANK z c WITHSCORE
        ZRANK z nothing
        ZRANK z nothing WITHSCORE
        ZRANK z c x
        ZRANK z c WITHSCORE x
        ZSCAN z 0 MATCH a*
        ZREM z a a nothing
        ZPOPMIN z
        ZPOPMAX z 2
        ZPOPMIN z 0
        ZPOPMIN z -1
        ZREMRANGEBYSCORE z (1 2
        ZREMRANGEBYRANK z 0 0
        ZRANGE z 0 -1
        ZREMRANGEBYLEX z - +
        EXISTS z
        ZPOPMIN z
        """,
    )


def test_ranges(both):
    both("ZADD", "z", 1, "a", 2, "b", 2, "c", 3, "d")
    both("ZADD", "lex", 0, "a", 0, "b", 0, "c", 0, "d")
    ranks = product(["0", "1", "-2", "9", "-9", "x"], repeat=2)
    scores = product(["-inf", "2", "(2", "+inf", "x"], repeat=2)
    members = product(["-", "[b", "(b", "+", "b"], repeat=2)
    forms = [
        ("z", ranks, ["ZRANGE", "ZRANGE REV", "ZREVRANGE WITHSCORES"]),
        (
            "z",
            scores,
            ["ZCOUNT", "ZRANGEBYSCORE", "ZREVRANGEBYSCORE LIMIT 1 2", "ZRANGE BYSCORE REV"],
        ),
        ("lex", members, ["ZLEXCOUNT", "ZRANGEBYLEX LIMIT 1 -1", "ZREVRANGEBYLEX", "ZRANGE BYLEX"]),
    ]
    compare_each(
        both,
        [
            [name, key, *bounds, *options]
            for key, all_bounds, spellings in forms
            for bounds, (name, *options) in product(all_bounds, map(str.split, spellings))
        ],
    )
    compare_each(
        both,
        """
        ZRANGE z 0 1 LIMIT 0 1
        ZRANGE z 0 9 BYSCORE LIMIT 0
        ZRANGE z 0 9 BYSCORE LIMIT -1 1
        ZRANGE z 0 9 BYSCORE BYLEX
        ZRANGE lex - + BYLEX WITHSCORES
        ZREVRANGE z 0 1 REV
        """,
    )

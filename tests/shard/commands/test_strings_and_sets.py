from tests.support.scripts import compare_each


def test_strings_and_their_options(both):
    compare_each(
        both,
        """
        SET s one
        SET s two NX
        SET s two XX GET
        SET t one XX
        SET t one NX GET
        SETNX t two
        GETSET t three
        GETDEL t
        GET t
        APPEND s ' and more'
        APPEND empty ''
        EXISTS empty
        STRLEN s
        GETRANGE s 0 2
        GETRANGE s -4 -1
        GETRANGE s -100 100
        GETRANGE s 5 2
        GETRANGE s -1 -5
        GETRANGE s 0 -100
        GETRANGE s 0 x
        SET s v EXAT 4000000000
        APPEND s w
        SET s x KEEPTTL
        EXPIRETIME s
        GETEX s PXAT 4000000000123
        PEXPIRETIME s
        GETEX s PERSIST
        TTL s
        SETEX s 1000 v
        SET s plain
        TTL s
        SET s v EXAT 1
        EXISTS s
        SET s v EX 0
        SET s v EX x
        SET s v EX
        SET s v EX 9223372036854775807
        SET s v EX 1 PX 1
        SET s v EX 1 KEEPTTL
        SET s v NX XX
        SET s v PERSIST
        PSETEX s -1 v
        GETEX s NX
        HSET h f v
        SET h v GET
        SET h v
        TYPE h
        """,
    )


def test_counters(both):
    compare_each(
        both,
        """
        INCR n
        INCRBY n 10
        DECR n
        DECRBY n 20
        INCRBY n x
        DECRBY n -9223372036854775808
        DECRBY n 9223372036854775807
        INCRBYFLOAT n 0.1
        INCR n
        INCRBYFLOAT n x
        INCRBYFLOAT n inf
        SET n ''
        INCR n
        INCRBYFLOAT n 1
        """,
    )


def test_sets(both):
    compare_each(
        both,
        """
        SADD s a b a
        SADD s c
        SADD s c d ''
        SCARD s
        SMEMBERS s
        SISMEMBER s ''
        SMISMEMBER s a z
        SSCAN s 0 MATCH [ab]
        SSCAN s 0 NOVALUES
        SRANDMEMBER s 9
        SRANDMEMBER s 1 1
        SREM s a a z
        SPOP s 0
        SPOP s -1
        SPOP s 1 1
        SREM s b c d
        SPOP s 9
        EXISTS s
        SPOP s
        SPOP s 1
        SRANDMEMBER s
        SADD s only
        SRANDMEMBER s -2
        SPOP s
        SMEMBERS s
        """,
    )


def test_popping_a_set_yields_each_member_once(wire):
    members = {b"%d" % number for number in range(20)}
    wire("SADD", "s", *members)
    popped = [wire("SPOP", "s"), *wire("SPOP", "s", 7)]
    assert sorted(popped + wire("SMEMBERS", "s")) == sorted(members)

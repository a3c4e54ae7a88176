from tests.support.scripts import compare_each


def test_fields_are_set_read_and_deleted(both):
    compare_each(
        both,
        """
        HSET h a 1 b 2
        HSET h c 3
        HSET h b two d 4 d four
        HSET twice f 1 f 2
        HGETALL twice
        HMSET h e ''
        HSETNX h a no
        HSETNX h f yes
        HSET h 1 'a value that is also a name'
        HGETALL h
        HKEYS h
        HVALS h
        HLEN h
        HGET h e
        HGET h nothing
        HMGET h a nothing a
        HEXISTS h e
        HSTRLEN h b
        HSTRLEN h nothing
        HDEL h e e nothing
        HDEL h a b c d f 1
        EXISTS h
        HGETALL h
        HMGET h a
        HLEN h
        HDEL h a
        """,
    )


def test_keys_names_and_values_are_binary_safe(both):
    every_byte = bytes(range(256))
    both("HSET", every_byte, b"\r\n", every_byte, b"", b"$1\r\nx\r\n")
    assert both("HSET", every_byte, b"x", b"new") == 1
    assert both("HGET", every_byte, b"\r\n") == every_byte
    both("HGETALL", every_byte, unordered=2)


def test_counters(both):
    compare_each(
        both,
        """
        HINCRBY h n 5
        HINCRBY h n -7
        HINCRBY h n 1.5
        HINCRBY h n -9223372036854775807
        HSET h text x padded ' 1' f 1.1
        HINCRBY h text 1
        HINCRBY h padded 1
        HINCRBYFLOAT h f 0.2
        HINCRBYFLOAT h f 5.0e3
        HINCRBYFLOAT h f 1e20
        HINCRBYFLOAT h tiny -1e-20
        HINCRBYFLOAT h text 1
        HINCRBYFLOAT h f x
        HINCRBYFLOAT h f inf
        HINCRBYFLOAT h f nan
        HGETALL h
        """,
    )


def test_scanning_and_sampling(both):
    compare_each(
        both,
        """
        HSET h apple 1 avocado 2 pear 3
        HSCAN h 0
        HSCAN h 0 MATCH a* COUNT 1
        HSCAN h 0 NOVALUES
        HSCAN h x
        HSCAN h -1
        HSCAN h 0 COUNT 0
        HSCAN h 0 COUNT x
        HSCAN h 0 MATCH
        HSCAN h 0 TYPE hash
        HSCAN nothing 0
        HRANDFIELD h 3
        HRANDFIELD h 9 WITHVALUES
        HRANDFIELD h 0
        HRANDFIELD h x
        HRANDFIELD h 1 x
        HRANDFIELD h -9223372036854775807 WITHVALUES
        HRANDFIELD nothing
        HRANDFIELD nothing -2
        HSET one f v
        HRANDFIELD one
        HRANDFIELD one -3 WITHVALUES
        """,
    )

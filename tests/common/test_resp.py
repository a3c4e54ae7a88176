import random
from decimal import Decimal

from common.errors import CommandError
from common.resp import Status, encode, format_double


def test_doubles_are_laid_out_as_the_reference_lays_them_out(reference, connect):
    chance = random.Random(1)
    values = [float("inf"), float("-inf"), 0.0, 2.0**52, 2.0**62, 2.0**63, 5e-324] + [
        float(f"{chance.choice('+-')}{chance.randrange(1, 10**digits)}e{exponent}")
        for digits in (1, 2, 3, 5, 9)
        for exponent in range(-25, 25)
    ]
    wire = connect(reference)
    compared = 0
    for value in values:
        _, theirs = wire.pipeline([("ZADD", "z", repr(value), "m"), ("ZSCORE", "z", "m")])
        # Now and then the reference's algorithm misses the shortest digits.
        if Decimal(theirs.decode()) in (Decimal(repr(value)), Decimal(value)):
            assert format_double(value) == theirs
            compared += 1
    assert compared > 0.95 * len(values)


def test_a_line_break_cannot_end_a_simple_reply_early():
    assert encode([Status("a\r\n+b"), CommandError("c\n-d")], 2) == b"*2\r\n+a  +b\r\n-c -d\r\n"

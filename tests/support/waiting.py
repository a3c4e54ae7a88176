"""Tests wait for a condition, never for a length of time."""

import time

import redis


def wait_until(condition, timeout=60.0):
    """The first true value of `condition()`. A server that is restarting counts as false."""
    __tracebackhide__ = True
    deadline = time.monotonic() + timeout
    pause = 0.002
    while True:
        try:
            if outcome := condition():
                return outcome
        except (ConnectionError, redis.ConnectionError) as error:
            outcome = error
        if time.monotonic() > deadline:
            raise AssertionError(f"still {outcome!r} after {timeout} s")
        time.sleep(pause)
        pause = min(pause * 1.5, 0.1)

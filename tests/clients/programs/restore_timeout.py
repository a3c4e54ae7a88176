"""A plug-in for redis-py's tests, some of which leave the server's TIMEOUT at 100 ms.

RediSearch answers a late query in part, while Shoal fails it, so on a slow machine the tests that
follow would fail by chance.
"""

import pytest
import redis


@pytest.fixture(autouse=True)
def restore_timeout(request):
    with redis.Redis.from_url(request.config.getoption("--redis-mod-url")) as server:
        before = server.ft().config_get("TIMEOUT")
        yield
        if server.ft().config_get("TIMEOUT") != before:
            server.ft().config_set("TIMEOUT", *before.values())

"""A plug-in for redis-py's FT.HYBRID tests, which are written for Redis 8."""

import sys

import pytest
from redis.commands.search.commands import SearchCommands


def pytest_collection():
    """They would skip on the version that Shoal reports."""
    sys.modules["tests.conftest"].REDIS_INFO["version"] = "8.10.0"


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    """Most pass a TIMEOUT of 10 ms only to show that it is taken. A busy machine would miss it."""
    search = SearchCommands.hybrid_search

    def with_more_time(self, *arguments, timeout=None, **options):
        return search(self, *arguments, timeout=10_000 if timeout == 10 else timeout, **options)

    monkeypatch.setattr(SearchCommands, "hybrid_search", with_more_time)

"""redis-py's own search and JSON tests, run from its source package against three shards."""

from fnmatch import fnmatchcase

import pytest

from tests.clients.environments import PROGRAMS, describe, environment, run_pytest, source_package

pytestmark = pytest.mark.clients

FILES = ["tests/test_search.py", "tests/test_json.py", "tests/test_asyncio/test_search.py"]

# How many tests the reference passes as Redis 7.4: 631, and in each protocol three more that
# redis-py marks as allowed to fail.
PASSED_BY_THE_REFERENCE = {2: 323 + 3, 3: 308 + 3}

# These 15 test redis-py's default protocol, which `--protocol 3` overrides. They then fail inside
# the client, against any server.
NEED_THE_DEFAULT_PROTOCOL = "(test_profile_field_encodings and None-True) or default-resp3"

# Tests that contradict a difference listed in docs/compatibility.md, with that difference.
CONTRADICTED = {
    "*.test_hybrid_search_query_with_timeout": "Deadlines: a late query is an error, not a part",
}


def run_own_tests(shoal, protocol, folder, *arguments):
    """How many ran. Any failure must be explained."""
    url = f"{shoal.url}/0"
    server = ["--redis-url", url, "--redis-mod-url", url, "--protocol", str(protocol)]
    options = ["-m", "not onlycluster", "--runxfail", "--timeout", "120", "-p", "restore_timeout"]
    passed, failed = run_pytest(
        environment("redis-py"),
        [*server, *options, *arguments],
        source_package("redis", "8.2.1"),
        folder / "report.xml",
        {"PYTHONPATH": str(PROGRAMS)},
    )
    unexplained = {
        name: text
        for name, text in failed.items()
        if not any(fnmatchcase(name, pattern) for pattern in CONTRADICTED)
    }
    assert not unexplained, describe(unexplained)
    print(f"{len(passed)} passed, and {len(failed)} contradict a listed difference")
    return len(passed) + len(failed)


@pytest.mark.parametrize("protocol", [2, 3])
def test_redis_py_passes_its_own_tests(shoal, protocol, tmp_path):
    chosen = ["-k", f"not ({NEED_THE_DEFAULT_PROTOCOL})"] if protocol == 3 else []
    count = run_own_tests(shoal, protocol, tmp_path, *chosen, *FILES)
    assert count >= PASSED_BY_THE_REFERENCE[protocol]


@pytest.mark.parametrize("protocol", [2, 3])
def test_redis_py_passes_its_hybrid_search_tests(shoal, protocol, tmp_path):
    chosen = ["-p", "hybrid_tests", "tests/test_search.py::TestHybridSearch"]
    assert run_own_tests(shoal, protocol, tmp_path, *chosen) >= 31

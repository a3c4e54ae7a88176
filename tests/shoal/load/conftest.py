import itertools
import json
from dataclasses import dataclass

import pytest
from click.testing import CliRunner

from shoal.client import Client, as_map
from shoal.commands.load import command


@dataclass
class Loaded:
    status: int
    output: str
    messages: str
    documents: dict


@pytest.fixture
def server(shoal):
    with Client(shoal.url) as client:
        yield client


@pytest.fixture
def load(server, tmp_path):
    """`load(content, *flags)` runs `shoal load --index t` on a file with that content."""
    numbers = itertools.count()

    def document(key):
        if server.call("TYPE", key) != b"hash":
            return json.loads(server.call("JSON.GET", key))
        return {n.decode(): v.decode() for n, v in as_map(server.call("HGETALL", key)).items()}

    def run(content, *flags):
        path = tmp_path / f"file-{next(numbers)}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        arguments = [str(path), "--index", "t", "--url", server.url, *flags]
        result = CliRunner().invoke(command, arguments, catch_exceptions=False)
        documents = {key.decode(): document(key) for key in server.call("KEYS", "*")}
        return Loaded(result.exit_code, result.stdout, result.stderr, documents)

    return run

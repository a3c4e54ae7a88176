"""What the programs share: the server, emptied for each test, and an embedder with no model."""

import os
import re
import zlib

import pytest
import redis

URL = os.environ["REDIS_URL"]
DIMENSION = 64


def embed(text, **_):
    """Word counts in hashed buckets, so texts that share words lie close together."""
    vector = [0.001] * DIMENSION
    for word in re.findall(r"\w+", text.lower()):
        vector[zlib.crc32(word.encode()) % DIMENSION] += 1.0
    return vector


@pytest.fixture(autouse=True)
def server():
    with redis.Redis.from_url(URL) as connection:
        connection.flushall()
        yield connection

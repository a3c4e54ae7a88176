import contextlib
import itertools
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common.slots import slot_of
from coordinator.front.inline import split_inline
from coordinator.front.limits import Limits
from coordinator.front.requests import RequestReader
from coordinator.keys.hash_runs import HashRun
from tests.support.wire import pack

PIECES = [
    b"\r\n",
    b"\r",
    b"\n",
    b"*",
    b"$",
    b"*1",
    b"*2",
    b"$0",
    b"$1",
    b"$2",
    b"-1",
    b"a",
    b" ",
    b'"',
]
like_resp = st.lists(st.sampled_from(PIECES), max_size=30).map(b"".join)
requests = st.lists(st.lists(like_resp | st.binary(max_size=8), min_size=1, max_size=5), max_size=6)
cuts = st.lists(st.integers(0, 300), max_size=8)


def read(data, cuts=(), limits=None):
    reader = RequestReader(limits or Limits())
    found = []
    for start, end in itertools.pairwise([0, *sorted(cuts), None]):
        if data[start:end] and not reader.error:
            for each in reader.feed(data[start:end]):
                found += each.requests() if isinstance(each, HashRun) else [each]
    return found, reader.error and str(reader.error)


@settings(max_examples=300)
@given(requests, cuts)
def test_requests_come_back_whole_however_the_stream_is_cut(sent, cuts):
    assert read(b"".join(pack(*words) for words in sent), cuts) == (sent, None)


@settings(max_examples=600)
@given(st.lists(like_resp | st.builds(pack, like_resp, like_resp), max_size=5).map(b"".join))
def test_any_bytes_read_the_same_at_once_as_one_at_a_time(data):
    assert read(data) == read(data, range(len(data)))


@given(requests, cuts)
def test_limits_hold_on_the_fast_path_too(sent, cuts):
    limits = Limits(max_arguments=3, max_argument_size=20, max_request_size=30)

    def allowed(words):
        return len(words) <= 3 and max(map(len, words)) <= 20 and sum(map(len, words)) <= 30

    found, error = read(b"".join(pack(*words) for words in sent), cuts, limits)
    assert found == list(itertools.takewhile(allowed, sent))
    assert (error is None) == (found == sent)


PADDING = pack("HSET", "first", "field", "x" * 2100)  # long enough to be taken for a bulk load
names = st.sampled_from([b"", b"a", b"b", b"{", b"}", b"{}", b"x{t}y", b"{a}{b}", b"\xff", b"\r\n"])
hsets = st.tuples(
    st.sampled_from([b"HSET", b"hset", b"HSET", b"HGET", b"HSETNX", b"\0HSET", b"(SET"]),
    st.lists(names | st.binary(max_size=12), min_size=2, max_size=7),
).map(lambda parts: pack(parts[0], *parts[1]))


@settings(max_examples=500)
@given(st.lists(hsets, max_size=6).map(b"".join), like_resp, st.integers(0, 200), cuts)
def test_a_bulk_load_reads_as_its_requests_do_one_byte_at_a_time(data, damage, place, cuts):
    data = data[:place] + damage[:3] + data[place + len(damage) % 2 :]
    found, error = read(PADDING + data, [len(PADDING) + cut for cut in cuts])
    assert (found[1:], error) == read(data, range(len(data)))


@given(st.lists(hsets, max_size=6).map(b"".join))
def test_a_bulk_load_takes_only_hsets_of_distinct_fields_and_finds_their_slots(data):
    run, *_ = RequestReader(Limits()).feed(PADDING + data)
    requests = run.requests()
    assert run.slots.tolist() == [slot_of(request[1]) for request in requests]
    assert {request[0].upper() for request in requests} == {b"HSET"}
    assert run.replies_if_new() == [b":%d\r\n" % len(set(each[2::2])) for each in requests]


def test_a_header_reserves_no_memory_for_what_it_claims():
    with contextlib.ExitStack() as stack:
        tracemalloc.start()
        stack.callback(tracemalloc.stop)
        assert read(b"*1000000\r\n$200000000\r\nabc") == ([], None)
        assert tracemalloc.get_traced_memory()[1] < 100_000


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (b"  set  a\tb \r", [b"set", b"a", b"b"]),
        (rb'"a b" "" "\x41\n\"\q"', [b"a b", b"", b'A\n"q']),
        (rb"'it\'s' '\n'", [b"it's", rb"\n"]),
        (b'pre"fix ed"', [b"prefix ed"]),
        (b'"open', None),
        (b'"closed"early', None),
        (b"it's", None),
    ],
)
def test_inline_words_follow_the_quoting_of_redis_cli(line, words):
    assert split_inline(line) == words

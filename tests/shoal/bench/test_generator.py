import itertools
import socketserver
import threading
import time

import pytest

from shoal.bench.generator import Pace, Request, run
from shoal.bench.summary import percentile, summarise
from shoal.bench.workload import mixed
from shoal.client import command, pack

STALL_SECONDS = 0.3


def request(word, replies=1):
    return Request(pack([command(word)] * replies), word, replies)


class Scripted(socketserver.StreamRequestHandler):
    """Answers 0 to any command, unless the command names another way to behave."""

    def handle(self):
        for header in self.rfile:
            words = [self.rfile.readline().strip() for _ in range(2 * int(header[1:]))]
            if words[1] == b"hang-up":
                return
            if words[1] == b"stall":
                time.sleep(STALL_SECONDS)
            if words[1] != b"ignore":
                self.wfile.write(b"-ERR no\r\n" if words[1] == b"fail" else b":0\r\n")


@pytest.fixture
def url():
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Scripted) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield f"redis://127.0.0.1:{server.server_address[1]}"
        server.shutdown()


def test_every_request_is_counted_as_a_success_or_an_error(url):
    requests = [request("ok", replies=3), request("fail"), request("hang-up")] * 5
    summary = summarise(run(url, requests, Pace(clients=3)))
    assert [(line.name, line.requests, line.errors) for line in summary.classes] == [
        ("fail", 5, 5),
        ("hang-up", 5, 5),
        ("ok", 5, 0),
    ]
    assert summary.errors["ERR no"] == 5


def test_a_fixed_rate_charges_a_stall_to_the_requests_that_it_held_up(url):
    requests = [request("stall"), *[request("ok")] * 10]
    measurement = run(url, requests, Pace(rate=100))
    assert len(measurement.latencies["ok"]) == 10
    assert min(measurement.latencies["ok"]) >= STALL_SECONDS - 0.1


def test_a_fixed_rate_is_never_exceeded(url):
    measurement = run(url, [request("ok")] * 21, Pace(clients=4, rate=100))
    assert measurement.seconds >= 0.2


def test_a_server_that_never_answers_cannot_hold_up_the_end(url):
    pace = Pace(clients=2, seconds=1, rate=100, timeout=1.1)
    summary = summarise(run(url, itertools.repeat(request("ignore")), pace))
    assert summary.errors == {"No reply within 1.1 s": 2}
    assert summary.unsent >= 97
    assert summary.total.p50_ms is None


def test_percentiles_are_by_nearest_rank():
    values = list(range(1, 1001))
    assert [percentile(values, share) for share in (0.5, 0.99, 0.999)] == [500, 990, 999]
    assert percentile([7], 0.999) == 7


@pytest.mark.parametrize(("share", "writes"), [(0, 0), (0.25, 25), (1, 100)])
def test_writes_take_their_share(share, writes):
    stream = mixed([request("read")], [request("write")], share)
    assert sum(each.label == "write" for each in itertools.islice(stream, 100)) == writes

"""Every reducer against NumPy on real data, with its missing values."""

import numpy as np
import pytest

from tests.support.datasets import FLIGHTS, flights, load
from tests.support.wire import Wire

SIZES = [4000, pytest.param(None, marks=pytest.mark.long)]
REDUCERS = {
    "COUNT 0": lambda delays, planes: len(delays),
    "SUM 1 @arr_delay": lambda delays, planes: np.nansum(delays),
    "AVG 1 @arr_delay": lambda delays, planes: np.mean(known(delays)),
    "MIN 1 @arr_delay": lambda delays, planes: np.min(known(delays)),
    "MAX 1 @arr_delay": lambda delays, planes: np.max(known(delays)),
    "STDDEV 1 @arr_delay": lambda delays, planes: deviation(known(delays)),
    "QUANTILE 2 @arr_delay 0.5": lambda delays, planes: quantile(known(delays), 0.5),
    "QUANTILE 2 @arr_delay 0.875": lambda delays, planes: quantile(known(delays), 0.875),
    "COUNT_DISTINCT 1 @arr_delay": lambda delays, planes: len(set(delays[~np.isnan(delays)])),
    "COUNT_DISTINCT 1 @tailnum": lambda delays, planes: len(set(planes) - {""}),
}


def known(values):
    """A group with no numbers reduces to 0."""
    values = values[~np.isnan(values)]
    return values if len(values) else np.zeros(1)


def deviation(values):
    return np.std(values, ddof=1) if len(values) > 1 else 0


def quantile(values, share):
    return np.quantile(values, share, method="inverted_cdf")


def worst(delays, planes):
    """The first plane with the greatest delay."""
    named = np.flatnonzero(planes != "")
    return planes[named[np.nan_to_num(delays[named], nan=-np.inf).argmax()]] if len(named) else None


@pytest.mark.parametrize("size", SIZES, ids=["some", "all"])
@pytest.mark.parametrize("server", ["single", "shoal"])
def test_every_reducer_equals_numpy(request, server, size, rows):
    port = request.getfixturevalue(server).port
    load(port, FLIGHTS, size)
    table = {name: column[:size] for name, column in flights.columns().items()}
    planes = np.char.lower(table["tailnum"].astype(str))
    others = [
        "COUNT_DISTINCTISH 1 @tailnum",
        "TOLIST 1 @tailnum",
        "FIRST_VALUE 1 @tailnum",
        "FIRST_VALUE 4 @tailnum BY @arr_delay DESC",
        "RANDOM_SAMPLE 2 @tailnum 20",
    ]
    steps = [f"REDUCE {text} AS r{number}" for number, text in enumerate([*REDUCERS, *others])]
    for keys in ([], ["carrier"], ["origin", "dest"], ["month", "carrier"]):
        grouping = ["GROUPBY", len(keys), *(f"@{key}" for key in keys), *" ".join(steps).split()]
        with Wire(port) as wire:
            groups = rows(wire("FT.AGGREGATE", "flights", "*", *grouping, "TIMEOUT", 0))
        assert sum(int(group["r0"]) for group in groups) == len(planes)
        for group in groups:
            members = np.ones(len(planes), bool)
            for key in keys:
                value = float(group[key]) if key == "month" else group[key].upper().encode()
                members &= table[key] == value
            delays, own = table["arr_delay"][members], planes[members]
            *numbers, estimate, listed, first, latest, sample = list(group.values())[len(keys) :]
            expected = [reduce(delays, own) for reduce in REDUCERS.values()]
            assert list(map(float, numbers)) == pytest.approx(expected, rel=1e-10)
            assert int(estimate) == pytest.approx(len(listed), rel=0.05, abs=2)
            assert listed == sorted(set(own) - {""})
            assert (first, latest) == (own[0] or None, worst(delays, own))
            assert len(sample) == min(20, np.count_nonzero(own != ""))
            assert set(sample) <= set(listed)


@pytest.mark.parametrize("size", SIZES, ids=["some", "all"])
def test_a_cursor_reads_each_flight_once_during_writes(shoal, connect, size, rows):
    load(shoal.port, FLIGHTS, size)
    distances = flights.columns()["distance"][:size]
    wire, coordinator = connect(shoal), shoal.coordinator()
    steps = f"LOAD 3 @__key @distance @tailnum WITHCURSOR COUNT {500 if size else 1000} TIMEOUT 0"
    reply, cursor = wire("FT.AGGREGATE", "flights", "*", *steps.split())
    assert reply[0] == len(distances)
    seen, memory = rows(reply), []
    while cursor:
        ahead = len(seen) + 700
        wire("DEL", f"flight:{ahead}")
        wire("HSET", f"flight:{ahead + 1}", "distance", 1)
        wire("HSET", f"flight:{len(seen) - 1}", "distance", 2)
        wire("HSET", f"flight:new{ahead}", "distance", 3)
        reply, cursor = wire("FT.CURSOR", "READ", "flights", cursor)
        seen += rows(reply)
        memory.append(coordinator.memory_info().rss)
    assert [row["__key"] for row in seen] == [f"flight:{n}" for n in range(len(distances))]
    assert [float(row["distance"]) for row in seen] == distances.tolist()
    assert max(memory) - memory[0] < 8 << 20

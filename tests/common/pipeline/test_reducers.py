"""Reducers through all three phases, over uneven shards."""

from collections import Counter

import numpy as np
import pytest

from common.columns.batch import Batch
from common.columns.column import Numbers, encode_values
from common.expressions.budget import Budget
from common.generated.aggregate_pb2 import GroupStep, Reduction
from common.pipeline.grouping import PartialGroups, finish_groups, merge_groups, partial_groups

BUDGET = Budget(1 << 30)


def reduce(reducer, shards, parameter=0, keys=None):
    """Each group's result. `shards` has a column of values for each shard, `keys` one of groups."""
    reduction = Reduction(reducer=reducer, input=0, output=2, parameter=parameter)
    step = GroupStep(keys=[1], reductions=[reduction])
    parts = []
    for number, values in enumerate(shards):
        groups = Numbers(keys[number] if keys else np.zeros(len(values)))
        partial = partial_groups(step, Batch(len(values), {0: values, 1: groups}), BUDGET)
        parts.append(PartialGroups.unpack(partial.pack()))
    return finish_groups(step, merge_groups(step, parts, BUDGET), BUDGET).column(2).to_list()


def test_samples_are_uniform_over_uneven_shards(monkeypatch):
    seeded = np.random.default_rng(4)
    monkeypatch.setattr(np.random, "default_rng", lambda: seeded)
    draws, size, shards = 2000, 5, np.split(np.arange(100.0), [2, 12])
    values = [Numbers(np.tile(own, draws)) for own in shards]
    keys = [np.repeat(np.arange(draws), len(own)) for own in shards]
    samples = reduce("RANDOM_SAMPLE", values, size, keys)
    assert all(len(set(sample.items)) == size for sample in samples)
    seen = Counter(item for sample in samples for item in sample.items)
    expected = draws * size / 100
    chi_square = sum((seen[value] - expected) ** 2 / expected for value in range(100))
    assert chi_square < 135  # the 99th percentile with 99 degrees of freedom


@pytest.mark.parametrize("count", [1, 30, 1000, 10_000, 50_000])
def test_the_estimate_of_distinct_values_is_unbiased_and_close(count):
    trials = 20
    values, keys = np.arange(trials * count) * 0.25, np.repeat(np.arange(trials), count)
    shards = [Numbers(values), Numbers(values[::3])]
    errors = np.array(reduce("COUNT_DISTINCTISH", shards, keys=[keys, keys[::3]])) / count - 1
    assert abs(errors.mean()) < 0.01
    assert errors.std() < 0.025


def test_a_number_counts_once_whichever_kind_of_column_holds_it():
    shards = [Numbers(np.array([1, 2], np.int16)), encode_values([1.0, 2.0, b"1", None])]
    assert reduce("COUNT_DISTINCT", shards) == reduce("COUNT_DISTINCTISH", shards) == [3]


def test_standard_deviation_survives_a_large_mean():
    values = 1e12 + np.arange(1000.0) % 7
    shards = list(map(Numbers, np.split(values, [1, 400])))
    assert reduce("STDDEV", shards) == pytest.approx([np.std(values - 1e12, ddof=1)], rel=1e-6)
    assert reduce("STDDEV", [Numbers(np.full(3, 0.1)), Numbers(np.full(7, 0.1))]) == [0]


def test_quantiles_of_scattered_numbers_are_exact():
    values = np.random.default_rng(1).normal(size=5001)
    shards = list(map(Numbers, np.split(values, [0, 17])))
    for share in (0, 0.25, 0.5, 0.999, 1):
        expected = np.quantile(values, share, method="inverted_cdf")
        assert reduce("QUANTILE", shards, share) == [expected]

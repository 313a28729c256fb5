"""Algorithms 3 to 7: degree-biased vertices, and the Bernoulli samples built on them."""

from collections import Counter

import numpy as np
import pytest
from scipy import stats

from sublin_spark.oracle import Restricted
from sublin_spark.oracle.coins import heads
from sublin_spark.oracle.heavy import HeavySampler
from sublin_spark.oracle.scans import BATCH
from sublin_spark.oracle.slots import sample_slots
from tests import hard_graphs
from tests.statistics import LEVEL, assert_unbiased, assert_uniform


def sampler(example, rehash=False, reach=12):
    oracle = Restricted(example.oracle(), "hash-ordered")
    return HeavySampler(oracle, np.random.default_rng(0), reach, rehash)


def assert_rate(hits, tries, rate):
    assert stats.binomtest(int(hits), int(tries), rate).pvalue > LEVEL


@pytest.mark.parametrize("rehash", [False, True])
@pytest.mark.parametrize(("rate", "runs"), [(0.01, 1), (0.01, 4), (0.1, 5), (2.0, 3)])
def test_every_run_draws_at_its_levels_rate(rate, runs, rehash):
    """Every list holds the same heavy vertices, which the printed queue would hide."""
    heavy = sampler(hard_graphs.shared_hubs(150, 500), rehash)
    samples = [heavy.sample(120, rate, runs) for _ in range(40)]
    hits = Counter((d, run) for s in samples for d, run in zip(s.degrees, s.runs, strict=True))
    assert len(hits) == 2 * runs
    for run in range(runs):
        assert_rate(hits[150, run], 40 * 500, min(1, rate))
        assert_rate(hits[500, run], 40 * 150, min(1, 4 * rate))


def test_runs_are_independent():
    heavy = sampler(hard_graphs.shared_hubs(150, 500))
    both = 0
    for _ in range(200):
        sample = heavy.sample(120, 0.05, runs=2)
        drawn = sample.vertices[sample.degrees == 150]
        both += len(drawn) - len(set(drawn))
    assert_rate(both, 200 * 500, 0.05**2)


@pytest.mark.parametrize(("rate", "runs"), [(0.004, 1), (0.0005, 8), (0.2, 2)])
def test_light_and_heavy_slots_are_drawn_alike(rate, runs):
    example = hard_graphs.padded_clique(12, leaves=100)
    source = sampler(example, reach=10)
    counts, sizes = Counter(), []
    for _ in range(300 if rate < 0.1 else 30):
        found = [
            slot
            for slots in sample_slots(source, rate, runs)
            for slot in zip(slots.vertices, slots.indices, slots.runs, strict=True)
        ]
        assert len(set(found)) == len(found)
        counts.update(("leaf" if vertex >= 12 else index) for vertex, index, _ in found)
        sizes.append(len(found))
    assert_unbiased(sizes, 2 * len(example.edges) * rate * runs)
    assert_rate(counts.pop("leaf"), len(sizes) * runs * 1_200, rate)
    assert_uniform([counts[index] for index in range(111)])


def test_coins_over_a_vast_range_come_in_bounded_batches():
    rng = np.random.default_rng(0)
    batches = [(len(batch), batch[-1]) for batch in heads(10**15, 2.5e-9, rng)]
    assert max(size for size, _ in batches) < 1.01 * BATCH
    assert sum(size for size, _ in batches) == pytest.approx(2.5e6, rel=0.003)
    assert batches[-1][1] == pytest.approx(1e15, rel=1e-4)

from collections import Counter

import numpy as np
import pytest
from scipy import stats

import sublin_spark as ss
from sublin_spark.backends.store.read import samples
from tests.backends.store import graphs
from tests.backends.store.graphs import PAW, pairs_of, table
from tests.statistics import LEVEL, assert_uniform

EDGES = sorted({(min(pair), max(pair)) for pair in graphs.skewed(8) if len(set(pair)) == 2})


@pytest.fixture(scope="module", params=["fresh", "parallel rows", "appended and filtered"])
def graph(request, tmp_path_factory):
    """The same edges stored three ways, with some of them in many rows."""
    folder, settings = tmp_path_factory.mktemp("samples"), {"block_rows": 8, "seed": 0}
    rows = EDGES + EDGES[:100] * 5
    if request.param == "fresh":
        return ss.build(table(rows), folder, **settings)
    if request.param == "parallel rows":
        return ss.build(table(rows, day=range(len(rows))), folder, keep=["day"], **settings)
    decoys = [(-u - 1, v) for u, v in EDGES]
    graph = ss.build(table(EDGES[:800], day=[1] * 800), folder, keep=["day"], **settings)
    graph.append(table(rows + decoys, day=[2] * len(rows) + [0] * len(decoys)))
    return graph.where("day > 0")


@pytest.fixture(autouse=True)
def small_pilot(monkeypatch):
    """Makes a graph of this size sample by arcs of the hash circle, not by reading it whole."""
    monkeypatch.setattr(samples, "_PILOT_EDGES", 200)


def drawn(graph, *arguments, **options):
    return pairs_of(graph.sample_edges(*arguments, **options).to_arrow())


@pytest.mark.parametrize("how", [{"count": 30}, {"count": 30, "replace": True}, {"fraction": 0.02}])
def test_every_edge_has_the_same_chance(graph, how):
    place = {edge: number for number, edge in enumerate(EDGES)}
    places = [place[edge] for seed in range(150) for edge in drawn(graph, seed=seed, **how)]
    # Neighbours in the store's order are drawn together; neighbours in this order are not.
    assert_uniform(np.bincount(np.array(places) * 20 // len(EDGES), minlength=20))
    assert len(set(places)) > 0.8 * len(EDGES)


def test_single_draws_are_uniform_edge_by_edge(tmp_path):
    pairs = [(n, n + 1) for n in range(60)]
    graph = ss.build(table(pairs), tmp_path, block_rows=4, seed=0)
    counts = Counter(edge for seed in range(900) for edge in drawn(graph, 1, seed=seed))
    assert_uniform([counts[pair] for pair in pairs])


def test_without_replacement_edges_are_distinct(graph):
    assert len(set(drawn(graph, 500, seed=1))) == 500
    assert sorted(drawn(graph, len(EDGES), seed=1)) == sorted(drawn(graph, fraction=1)) == EDGES


def test_with_replacement_edges_repeat_as_independent_draws_would(graph):
    counts = Counter(drawn(graph, 20 * len(EDGES), replace=True, seed=1))
    assert_uniform([counts[edge] for edge in EDGES])
    assert np.var([counts[edge] for edge in EDGES]) == pytest.approx(20, rel=0.15)


def test_a_fraction_takes_that_share(graph):
    total = sum(len(graph.sample_edges(fraction=0.1, seed=seed)) for seed in range(60))
    assert stats.binomtest(total, 60 * len(EDGES), 0.1).pvalue > LEVEL


def test_a_seed_fixes_the_sample_and_a_drawn_one_is_recorded(graph):
    sample = graph.sample_edges(10)
    assert drawn(graph, 10, seed=sample.seed) == list(map(tuple, sample.to_pandas().values))
    assert drawn(graph, 10, seed=0) == drawn(graph, 10, seed=0) != drawn(graph, 10, seed=1)


def test_too_large_a_sample_needs_replacement(graph, tmp_path):
    with pytest.raises(ss.InputError, match="replace=True"):
        graph.sample_edges(len(EDGES) + 1)
    assert len(ss.build(table(PAW), tmp_path / "paw").sample_edges(9, replace=True)) == 9
    empty = ss.build(table([]), tmp_path / "empty")
    assert len(empty.sample_edges(0)) == 0
    with pytest.raises(ss.InputError, match="no edges"):
        empty.sample_edges(1, replace=True)


def test_arcs_keep_their_direction_and_part_from_their_reverses(tmp_path):
    arcs = EDGES + [(v, u) for u, v in EDGES] + [(-1, 0)]
    graph = ss.build(table(arcs), tmp_path, directed=True, block_rows=8, seed=0)
    assert sorted(drawn(graph, fraction=1)) == sorted(arcs)
    some = set(drawn(graph, 100, seed=0))
    assert sum((v, u) in some for u, v in some) < 20


@pytest.mark.parametrize("how", [{"count": len(EDGES) - 7}, {"fraction": 0.5}])
def test_a_large_sample_stays_on_the_executors(tmp_path, spark, monkeypatch, how):
    monkeypatch.setattr(samples, "HELD_ROWS", 100)
    monkeypatch.setattr(samples, "TASK_ROWS", 500)
    local = ss.build(table(EDGES), tmp_path, block_rows=8, seed=0, engine="local")
    sample = ss.load(tmp_path, engine="spark", spark=spark).sample_edges(seed=1, **how)
    assert isinstance(sample._rows, samples.PlannedRows)
    collected = sorted(map(tuple, sample.to_spark().collect()))
    assert collected == sorted(set(drawn(local, seed=1, **how)))
    assert len(collected) == len(sample) == how.get("count", len(sample))


def test_independent_arcs_of_an_appended_store_are_refused_with_the_remedy(tmp_path):
    graph = ss.build(table([(1, 2), (2, 3)]), tmp_path, directed=True).append(table([(3, 1)]))
    with pytest.raises(ss.UnsupportedError, match="compacted"):
        graph.sample_edges(2, guarantee="proved")
    assert len(graph.compact().sample_edges(2, guarantee="proved").to_arrow()) == 2

"""Samples of thin nightly segments, whose blocks share row groups."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

import sublin_spark as ss
from sublin_spark import generators
from sublin_spark.backends.store.parquet.writer import write_file
from sublin_spark.backends.store.read import clusters
from sublin_spark.estimators.blocks import Population
from sublin_spark.estimators.blocks.allocation import Strata
from sublin_spark.filesystem import Location
from tests.backends.store.graphs import pairs_of, true_counts
from tests.statistics import assert_covers, assert_unbiased, assert_uniform, assert_wide_enough

FIRST_NIGHT = 9


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    """The last three days of twelve, each of which came by itself, and their true counts."""
    rows = pa.Table.from_batches(generators.communities(30_000))
    rows = rows.append_column("day", [np.random.default_rng(0).integers(12, size=len(rows))])
    options = {"partition_by": "day", "block_rows": 256, "seed": 0, "engine": "local"}
    earlier = pc.field("day") < FIRST_NIGHT
    graph = ss.build(rows.filter(earlier), tmp_path_factory.mktemp("nights"), **options)
    for day in range(FIRST_NIGHT, 12):
        graph.append(rows.filter(pc.field("day") == day))
    truth = true_counts(pairs_of(rows.filter(~earlier)))
    return graph.where(f"day >= {FIRST_NIGHT}"), truth


@pytest.mark.parametrize("quantity", ["triangles", "stars"])
def test_blocks_that_are_drawn_together_give_honest_intervals(nights, quantity):
    graph, truth = nights
    options = {"method": "blocks", "epsilon": 0.01, "max_read": 0.25}
    found = [graph.estimate(quantity, seed=seed, **options)[0] for seed in range(100)]
    assert_covers(found, truth[quantity])
    assert_wide_enough(found, truth[quantity])
    assert_unbiased([each.value for each in found], truth[quantity])


def test_drawing_them_together_reads_less(nights, monkeypatch):
    def bytes_read():
        options = {"method": "blocks", "epsilon": 0.01, "max_read": 0.25}
        return sum(nights[0].triangles(seed=seed, **options).bytes_read for seed in range(5))

    together = bytes_read()
    monkeypatch.setattr(clusters, "_LENGTHS", ())
    assert together < 0.7 * bytes_read()


def test_files_of_like_rows_start_their_groups_at_the_same_keys(tmp_path):
    def first_keys(seed):
        keys = np.sort(np.random.default_rng(seed).integers(1024, size=30_000))
        rows, folder = pa.table({"key": keys}), tmp_path / str(seed)
        index = write_file(Location(str(folder)), 0, rows, keys, least_rows=180, aligned=True)
        assert pq.read_table(folder).equals(rows)
        return index.first.tolist()

    assert first_keys(0) == first_keys(1) == list(range(0, 1024, 8))


def test_a_short_cluster_is_drawn_as_often_as_any_other():
    blocks = np.arange(7, 40)
    ones, leaders = np.ones(len(blocks)), np.maximum(blocks - blocks % 8, 7) - 7
    population = Population(0 * blocks, ones, ones, 1, None, clusters=leaders)
    drawn = [Strata(population, seed).blocks(np.array([1])) for seed in range(2000)]
    assert_uniform(np.bincount(np.concatenate(drawn), minlength=len(blocks)))

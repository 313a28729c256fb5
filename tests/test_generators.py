import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.stats import binom

from sublin_spark import generators
from sublin_spark.errors import InputError


def ends(batches):
    table = pa.Table.from_batches(batches)
    assert table.schema == pa.schema([("src", pa.int64()), ("dst", pa.int64())])
    return table["src"].to_numpy(), table["dst"].to_numpy()


@pytest.mark.parametrize(
    "make",
    [
        lambda seed: generators.rmat(8, seed=seed),
        lambda seed: generators.communities(300, seed=seed),
    ],
)
def test_the_seed_alone_fixes_the_graph(make):
    assert np.array_equal(ends(make(1)), ends(make(1)))
    assert not np.array_equal(ends(make(1)), ends(make(2)))


def test_rmat_has_the_graph500_quadrants():
    src, dst = ends(generators.rmat(1, edge_factor=200_000))
    shares = np.bincount(2 * src + dst) / len(src)
    assert sorted(shares) == pytest.approx([0.05, 0.19, 0.19, 0.57], abs=0.003)


def test_rmat_degrees_follow_the_model_and_hide_from_ids():
    scale = 11
    src, _ = ends(generators.rmat(scale, edge_factor=64))
    degrees = np.bincount(src, minlength=2**scale)
    assert len(degrees) == 2**scale
    low, high = binom.interval(0.9999, len(src), 0.76**scale)
    assert low <= degrees.max() <= high
    ones = [number.bit_count() for number in range(2**scale)]
    assert abs(np.corrcoef(np.log1p(degrees), ones)[0, 1]) < 0.1


@pytest.mark.parametrize("vertices", [2, 3, 1000, 40_001])
def test_communities_use_every_id_and_give_the_stated_rows(vertices):
    src, dst = ends(generators.communities(vertices, degree=41))
    assert len(src) == vertices * 41 // 2
    assert np.array_equal(np.union1d(src, dst), np.arange(vertices))


def test_communities_are_clustered_and_skewed():
    def graph(mixing):
        return nx.Graph(zip(*ends(generators.communities(6000, 16, mixing)), strict=True))

    clustered = graph(0.2)
    degrees = [degree for _, degree in clustered.degree]
    assert nx.transitivity(clustered) > 4 * nx.transitivity(graph(1.0))
    assert max(degrees) > 8 * np.median(degrees)


def test_write_parquet_keeps_the_rows_and_never_overwrites(tmp_path):
    assert generators.write_parquet(generators.rmat(6), tmp_path / "g") == 1024
    assert pq.read_table(tmp_path / "g").equals(pa.Table.from_batches(generators.rmat(6)))
    with pytest.raises(InputError, match="not an empty folder"):
        generators.write_parquet(generators.rmat(6), tmp_path / "g")


def test_bad_arguments_are_refused_before_the_first_row():
    with pytest.raises(InputError, match="scale must be a whole number from 1 to 40, not 0"):
        generators.rmat(0)
    with pytest.raises(InputError, match="mixing"):
        generators.communities(10, mixing=2)

import networkx as nx
import pyarrow as pa
import pytest

import sublin_spark as ss
from sublin_spark import generators

EDGES = pa.Table.from_batches(generators.rmat(11, seed=1))
LOCAL = {"engine": "local"}


def triangles_in(edges):
    graph = nx.Graph(zip(*edges.to_pydict().values(), strict=True))
    return sum(nx.triangles(graph).values()) // 3


def test_a_store_lives_its_whole_life_on_s3(s3, tmp_path):
    store = f"{s3.new_bucket()}/lake/store"
    first, rest = EDGES.slice(0, 25_000), EDGES.slice(25_000)
    on_disk = ss.build(first, tmp_path / "store", seed=1, block_rows=64, **LOCAL)
    ss.build(first, store, seed=1, block_rows=64, **LOCAL)
    with pytest.raises(ss.SublinError, match="already exists"):
        ss.build(first, store, **LOCAL)

    graph = ss.load(store.replace("s3:", "s3a:"), **LOCAL)
    sampled = {"method": "blocks", "max_read": 0.3, "seed": 2}
    estimate = graph.triangles(**sampled)
    assert not estimate.exact
    assert estimate.value == on_disk.triangles(**sampled).value
    assert graph.sample_edges(50, seed=3).to_arrow() == on_disk.sample_edges(50, seed=3).to_arrow()

    graph.append(rest)
    assert ss.load(store, **LOCAL).triangles(method="exact").value == triangles_in(EDGES)
    ss.load(store, **LOCAL).compact()
    assert ss.load(store, **LOCAL).vacuum(older_than_hours=0) > 0
    assert ss.load(store, **LOCAL).triangles(method="exact").value == triangles_in(EDGES)


def test_bytes_read_is_what_the_server_was_asked_for(s3):
    store = f"{s3.new_bucket()}/store"
    ss.build(EDGES, store, seed=1, block_rows=64, **LOCAL)
    graph = ss.load(store, **LOCAL)
    s3.reset()
    estimate = graph.triangles(method="blocks", max_read=0.3, seed=2)
    assert estimate.bytes_read == s3.bytes_asked_for()

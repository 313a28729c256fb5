import math
from dataclasses import replace

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sublin_spark as ss
from sublin_spark.backends.store import edge_order
from sublin_spark.backends.store.write import edges as edge_stages
from sublin_spark.backends.store.write import row_stream
from tests.backends.store import graphs
from tests.backends.store.graphs import PAW, PAW_COUNTS, exact_counts, pairs_of, table


def test_messy_rows_become_the_simple_graph_and_are_reported(tmp_path, on_engine):
    rows = [*PAW, (20, 10), (40, 30), *[(10, 20)] * 5, (30, 30), (50, 50), (None, 1), (2, None)]
    graph = ss.build(table(rows), tmp_path, **on_engine)
    assert exact_counts(graph) == PAW_COUNTS
    report = {"rows_read": 15, "duplicates": 7, "self_loops": 2, "null_rows": 2, "vertices": 4}
    assert graph.info().items() >= report.items()


@pytest.mark.parametrize(
    "names",
    [[-(2**63), 2**63 - 1, 2**53, 2**53 + 1], ["NA", "None", "", "Zoë"], ["7", "07", "a", "a\0"]],
)
def test_any_ids_stay_apart_and_come_back_unchanged(tmp_path, names):
    pairs = [(names[u // 10 - 1], names[v // 10 - 1]) for u, v in PAW]
    graph = ss.build(table(pairs), tmp_path)
    assert exact_counts(graph) == PAW_COUNTS
    sampled = pairs_of(graph.sample_edges(4).to_arrow())
    assert set(map(frozenset, sampled)) == set(map(frozenset, pairs))


def test_a_merge_that_runs_again_agrees_with_its_first_attempt(tmp_path, monkeypatch):
    """When Spark loses a node, some of a task's messages may come from each attempt."""
    merge, codes = edge_stages.merge, []

    def twice(plan, bucket, parts):
        rows = pa.concat_tables(parts)
        for arrived in (rows, rows[::-1]):
            *_, (_, vertices) = messages = list(merge(plan, bucket, [arrived]))
            codes.append(
                dict(zip(*vertices.rows.select(["id", "code"]).to_pydict().values(), strict=True))
            )
        return messages

    monkeypatch.setattr(edge_stages, "merge", twice)
    ss.build(table(graphs.skewed(7)), tmp_path, engine="local")
    assert codes[0] == codes[1] != {}


def test_edges_whose_hashes_collide_stay_apart(tmp_path, monkeypatch):
    monkeypatch.setattr(edge_order, "hash_edges", lambda a, b: (a + b) << np.uint64(60))
    pairs = graphs.skewed(7)
    assert exact_counts(ss.build(table(pairs), tmp_path)) == graphs.true_counts(pairs)


@pytest.mark.parametrize(
    ("rows", "edges"), [([], 0), ([(5, 5)], 0), ([(n, -n) for n in range(1, 101)], 100)]
)
def test_a_graph_with_no_stars_gives_zeros_and_no_transitivity(tmp_path, rows, edges):
    graph = ss.build(table(rows), tmp_path)
    for method in ("auto", "exact", "blocks"):
        *counts, transitivity = graph.estimate(method=method)
        assert [(e.value, e.exact) for e in counts] == [(edges, True), (0, True), (0, True)]
        assert math.isnan(transitivity.value)
    assert len(graph.sample_edges(fraction=1)) == edges
    assert graph.oracle.degrees([5_000]).tolist() == [0]


def test_counts_beyond_64_bits_do_not_wrap(tmp_path):
    graph = ss.build(table([(0, leaf) for leaf in range(1, 70_001)]), tmp_path, seed=0)
    assert graph.stars(5).value == float(14_003_832_600_039_625_014_000)
    assert graph.stars(5, max_read=0.5).value == pytest.approx(14_003_832_600_039_625_014_000)
    for method in ("auto", "blocks"):
        with pytest.raises(ss.InputError, match="smaller p"):
            graph.stars(200, method=method)


@pytest.fixture(scope="module")
def hub_and_strings(tmp_path_factory):
    """Directed rows on string ids with a kept column, a hub, and one edge repeated many times."""
    numbers = graphs.skewed(9) + [(0, leaf) for leaf in range(1, 4_000)] + [(1, 2)] * 3_000
    pairs = [(f"v{u}", f"v{v}") for u, v in numbers]
    path = tmp_path_factory.mktemp("source") / "rows.parquet"
    pq.write_table(table(pairs, weight=np.arange(len(pairs)) % 7), path)
    return path, pairs


def test_both_engines_write_one_store_and_give_one_answer(
    tmp_path, spark, hub_and_strings, monkeypatch
):
    monkeypatch.setattr(row_stream, "TASK_ROWS", 4_000)
    path, pairs = hub_and_strings
    settings = {"seed": 3, "block_rows": 16, "directed": True, "keep": ["weight"]}
    frame = spark.read.parquet(str(path)).repartition(3)
    before = dict(spark.sql("SET").collect())
    local = ss.build(path, tmp_path / "local", engine="local", **settings)
    ss.build(frame, tmp_path / "spark", **settings)
    assert exact_counts(local) == graphs.true_counts(pairs) | {
        "edges": len({(u, v) for u, v in pairs if u != v})
    }

    def answers(graph):
        found = graph.estimate(["stars", "triangles"], max_read=0.4, seed=1)
        assert not any(e.exact for e in found)
        found += graph.where("weight > 2").estimate(["triangles"], method="exact", seed=1)
        sample = graph.sample_edges(20, seed=1).to_arrow()
        return [replace(e, seconds=0) for e in found], pairs_of(sample)

    theirs = answers(ss.load(tmp_path / "spark", engine="spark", spark=spark))
    assert answers(ss.load(tmp_path / "spark", engine="local")) == theirs
    assert [e.value for e in answers(local)[0]] == [e.value for e in theirs[0]]
    assert dict(spark.sql("SET").collect()) == before


def test_a_hub_is_spread_over_files_and_still_reads_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(row_stream, "TASK_ROWS", 500)
    pairs = [(0, leaf) for leaf in range(1, 10_000)] + [(1, 2)] * 20_000
    graph = ss.build(table(pairs), tmp_path, seed=0)
    rows = [pq.read_metadata(file).num_rows for file in tmp_path.glob("*/edges/*/*.parquet")]
    assert max(rows) < 2_000
    assert sorted(graph.oracle.neighbourhoods([0])[0]) == list(range(1, 10_000))
    assert exact_counts(graph) == graphs.true_counts(pairs)


@pytest.mark.parametrize("wide", ["src", "note"])
def test_wide_rows_make_smaller_tasks(tmp_path, monkeypatch, wide):
    monkeypatch.setattr(row_stream, "TASK_BYTES", 1 << 20)
    numbers = range(30_000)
    rows = {"src": [f"a{n}" for n in numbers], "dst": ["b"] * len(numbers)}
    rows = rows | {"note": rows["dst"], wide: [f"{n:0200}" for n in numbers]}
    graph = ss.build(pa.table(rows), tmp_path, src="src", dst="dst", keep="note", seed=0)
    graph.append(pa.table(rows)[:1]).compact()
    files = list(tmp_path.glob("*/shuffled/*.parquet"))
    assert max(pq.read_table(file).nbytes for file in files) < 1.2 * (1 << 20)
    assert graph.edges().value == len(numbers)


def test_the_tables_are_plain_parquet(tmp_path):
    pairs = graphs.skewed(9)
    ss.build(table(pairs), tmp_path, block_rows=16)
    expected = {frozenset(pair) for pair in pairs if len(set(pair)) == 2}
    listed = duckdb.sql(f"""
        SELECT a.id, b.id, a.degree <= b.degree
        FROM read_parquet('{tmp_path}/*/edges/*/*.parquet', hive_partitioning = true) e
        JOIN '{tmp_path}/*/degrees/*.parquet' a ON a.vertex = e.src
        JOIN '{tmp_path}/*/degrees/*.parquet' b ON b.vertex = e.dst
        WHERE direction = 'up'
    """).fetchall()
    shuffled = duckdb.sql(f"SELECT src, dst FROM '{tmp_path}/*/shuffled/*.parquet'").fetchall()
    assert len(listed) == len(shuffled) == len(expected)
    assert {frozenset(row[:2]) for row in listed} == set(map(frozenset, shuffled)) == expected
    assert all(climbs for _, _, climbs in listed)


def test_an_existing_store_is_replaced_only_when_asked(tmp_path):
    earlier = ss.build(table(PAW), tmp_path)
    with pytest.raises(ss.InputError, match="overwrite=True"):
        ss.build(table([(1, 2)]), tmp_path)
    ss.build(table([(1, 2)]), tmp_path, overwrite=True)
    assert ss.load(tmp_path).edges().value == 1
    assert exact_counts(earlier) == PAW_COUNTS
    assert exact_counts(ss.load(tmp_path, version=earlier.version)) == PAW_COUNTS


def test_a_build_overtaken_by_another_does_not_replace_it(tmp_path):
    def slow_rows():
        ss.build(table(PAW), tmp_path)
        yield from table([(1, 2)]).to_batches()

    with pytest.raises(ss.ConflictError):
        ss.build(slow_rows(), tmp_path)
    assert exact_counts(ss.load(tmp_path)) == PAW_COUNTS


def test_other_files_are_never_lost(tmp_path):
    notes = tmp_path / "notes.txt"
    notes.write_text("mine")
    with pytest.raises(ss.InputError, match="not empty"):
        ss.build(table(PAW), tmp_path)
    with pytest.raises(ss.InputError, match="is a file"):
        ss.build(table(PAW), notes, overwrite=True)
    ss.build(table(PAW), tmp_path, overwrite=True).vacuum(0)
    assert notes.read_text() == "mine"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"src": "from"}, "from"),
        ({"keep": ["rating"]}, "rating"),
        ({"block_rows": 0}, "block_rows"),
        ({"seed": -1}, "seed"),
        ({"engine": "gpu"}, "engine"),
    ],
)
def test_bad_arguments_are_named_and_nothing_is_written(tmp_path, options, message):
    with pytest.raises(ss.InputError, match=message):
        ss.build(table(PAW), tmp_path / "store", **options)
    assert not any(tmp_path.iterdir())


def test_a_source_that_fails_midway_leaves_nothing(tmp_path, monkeypatch):
    def fail(*arguments):
        raise OSError("No space left on device")

    monkeypatch.setattr("sublin_spark.backends.store.write.lists.write_lists", fail)
    with pytest.raises(ss.StoreError, match="No space left"):
        ss.build(table(PAW), tmp_path / "store")
    assert not any(tmp_path.iterdir())

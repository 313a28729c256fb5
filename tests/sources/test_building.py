"""Sources, all the way to the counts of a store."""

import gzip
import json

import deltalake
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import sublin_spark as ss
from sublin_spark.filesystem import Location
from tests.sources.helpers import P, rows_of


def counts(graph):
    names = ["edges", "stars", "triangles"]
    return [estimate.value for estimate in graph.estimate(names, method="exact")]


def test_public_graphs_have_their_published_counts(public_graphs, tmp_path):
    for name, known in json.loads((public_graphs / "counts.json").read_text()).items():
        ends = {"src": 3, "dst": 5} if name == "routes.dat" else {}
        graph = ss.build(public_graphs / name, tmp_path / name, engine="local", **ends)
        assert counts(graph) == [known["edges"], known["stars2"], known["triangles"]], name


def test_a_truncated_file_leaves_nothing_behind(public_graphs, tmp_path):
    with pytest.raises(ss.SublinError, match="truncated"):
        ss.build(public_graphs / "soc-Epinions1.truncated.txt.gz", tmp_path / "store")
    assert not list(tmp_path.iterdir())


def test_filters_on_a_file_with_no_header(public_graphs, tmp_path):
    source, names = public_graphs / "soc-sign-bitcoinotc.csv.gz", "a,b,rating,time"
    graph = ss.build(source, tmp_path, keep=["rating", 3], text={"names": names}, engine="local")
    assert counts(graph.where("rating >= 2")) == [7975, 276_890, 5824]
    assert counts(graph.where("rating < 0")) == [3259, 98_668, 415]
    assert counts(graph.where("time < 1356998400")) == [10_152, 481_111, 8858]


def test_dirty_text_in_two_files(tmp_path, on_engine):
    (tmp_path / "a.csv").write_text("From;To\nNA;ann\nann;NA\n007;ann\n7;7\n;NA\n")
    (tmp_path / "b.csv").write_text("To,From\nNA,007\n7,007\n\\N,7\n" + "NA,ann\n" * 5)
    graph = ss.build(tmp_path / "*.csv", tmp_path / "store", **on_engine)
    local = ss.load(tmp_path / "store", engine="local")
    assert counts(local) == [4, 5, 1]
    sample = local.sample_edges(4, seed=0).to_arrow().to_pydict()
    assert {*sample["src"], *sample["dst"]} == {"NA", "ann", "007", "7"}
    report = graph.info()
    assert (report["self_loops"], report["null_rows"]) == (1, 2)


def test_a_wide_table_with_odd_names(tmp_path):
    columns = {f"text {n}": ["x"] * 4 for n in range(40)}
    columns |= {"a.b": [a for a, _ in P], "C d": [b for _, b in P]}
    pq.write_table(pa.table(columns), tmp_path / "wide")
    graph = ss.build(tmp_path / "wide", tmp_path / "store", src="A.B", dst="c D", engine="local")
    assert counts(graph) == [4, 5, 1]


@pytest.mark.parametrize("text", ["", "src,dst\n", "5 5\n"])
def test_a_file_with_no_edges_counts_zero(tmp_path, text):
    (tmp_path / "edges").write_text(text)
    assert counts(ss.build(tmp_path / "edges", tmp_path / "store", engine="local")) == [0, 0, 0]


def test_files_on_object_storage(s3):
    root = Location.of(s3.new_bucket())
    (root / "text/a.csv.gz").write(gzip.compress(b"10,20\n20,30\n"))
    (root / "text/b.csv").write(b"10,30\n30,40\n")
    (root / "text/other.txt").write(b"1 2\n")
    assert rows_of(str(root / "text/*.csv*")) == P
    uri, options = (root / "delta").deltalake()
    table = pa.table({"a": [10], "b": [20], "p": ["x y"]})
    deltalake.write_deltalake(uri, table, partition_by=["p"], storage_options=options)
    assert rows_of(str(root / "delta"), keep="p") == [(10, 20, "x y")]

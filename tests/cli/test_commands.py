import csv
import dataclasses
import os
import subprocess
import sys
from datetime import date
from pathlib import Path

import networkx as nx
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import write_deltalake

import sublin_spark as ss
from sublin_spark.cli import submit, task
from sublin_spark.cli.commands import COMMANDS
from sublin_spark.sinks import read_table

PAW_EDGES = {(10, 20), (20, 30), (10, 30), (30, 40)}
RATED = "a,b,rating\n10,20,5\n20,30,5\n10,30,5\n30,40,-1\n"


def files_here():
    return sorted(Path().rglob("*"))


def test_json_is_one_estimate_a_line_in_the_order_asked(sublin):
    result = sublin("estimate paw.txt triangles --seed 0 edges --json")
    estimates = [ss.Estimate(**record) for record in result.records]
    assert [(e.quantity, e.value, e.seed) for e in estimates] == [
        ("triangles", 1, 0),
        ("edges", 4, 0),
    ]


def test_with_no_quantity_all_four_are_estimated(sublin):
    assert sublin("estimate paw.txt --json").values == [4, 5, 1, 0.6]
    rows = [line.split()[:2] for line in sublin("estimate paw.txt").out.splitlines()[1:5]]
    assert rows == [["edges", "4"], ["2-stars", "5"], ["triangles", "1"], ["transitivity", "0.6"]]


def test_an_undefined_transitivity_is_null(sublin):
    Path("pairs.txt").write_text("1 2\n3 4\n")
    assert sublin("estimate pairs.txt --json").values == [2, 0, 0, None]


def test_what_was_detected_and_dropped_goes_to_standard_error(sublin):
    Path("dirty.csv").write_text("from;to\n1;2\n2;2\n3;3\n4;\n")
    result = sublin("estimate dirty.csv edges --json")
    assert result.values == [1]
    assert all(fact in result.err for fact in ("semicolon", "2 self-loops", "1 row"))


def test_text_options_override_what_is_detected(sublin):
    Path("bare.txt").write_text("9|10|20|5\n9|20|30|5\n9|10|30|1\n")
    line = "estimate bare.txt edges --json --src 1 --dst to --delimiter pipe --names x,from,to,n"
    assert sublin(line, "--no-header", "--where", "n > 1").values == [2]
    assert sublin(line, "--skip-lines", 2).values == [1]


def test_directed_quantities(sublin):
    assert sublin("estimate paw.txt paths --directed --json").values == [3]
    Path("fan.txt").write_text("1 9\n2 9\n3 9\n4 9\n")
    stars = "estimate fan.txt stars --directed --p 3 --json --direction"
    assert (sublin(stars, "in").values, sublin(stars, "out").values) == ([4], [0])


@pytest.mark.parametrize(
    "keywords",
    [
        {"method": "blocks", "max_read": 0.3, "epsilon": 0.2, "confidence": 0.9},
        {"method": "edge", "samples": 200},
        {"method": "edge", "guarantee": "proved", "epsilon": 0.5},
    ],
)
def test_options_reach_the_library(sublin, keywords):
    sublin("build rmat:10 store --block-rows 16 --seed 1")
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in keywords.items()]
    (record,) = sublin("estimate store triangles --seed 5 --json", *flags).records
    expected = dataclasses.asdict(ss.load("store").triangles(seed=5, **keywords))
    assert record | {"seconds": 0} == expected | {"seconds": 0}


def test_compare_shows_the_exact_value(sublin):
    network = nx.gnm_random_graph(300, 6000, seed=1)
    nx.write_edgelist(network, "random.txt", data=False)
    sublin("build random.txt store --block-rows 16 --seed 1")
    out = sublin("estimate store triangles --method blocks --max-read 0.3 --compare --seed 1").out
    assert f" {sum(nx.triangles(network).values()) // 3:,} " in out
    assert " to " in out.splitlines()[1]


def test_a_store_through_its_life(sublin):
    Path("rated.csv").write_text(RATED)
    Path("more.csv").write_text("a,b,rating\n20,40,5\n10,20,1\n")
    (built,) = sublin("build rated.csv store --src a --dst b --keep rating --json").records
    assert sublin("estimate store edges --json --where", "rating < 0").values == [1]
    assert sublin("append store more.csv").status == 0
    assert sublin("estimate store edges triangles --json").values == [5, 2]
    assert sublin("compact store").status == 0
    earlier = f"estimate store edges --json --graph-version {built['version']}"
    assert sublin(earlier).values == [4]
    assert sublin("vacuum store --json").records == [{"bytes_freed": 0}]
    assert sublin("vacuum store --older-than-hours 0 --json").records[0]["bytes_freed"] > 0
    assert sublin(earlier).status == 2
    assert sublin("validate store").status == 0
    assert sublin("info store --json").records == [ss.load("store").info()]
    assert ss.load("store").version in sublin("info store").out


def test_a_store_is_replaced_only_when_asked(sublin):
    Path("pair.txt").write_text("1 2\n")
    sublin("build paw.txt store")
    assert "--overwrite" in sublin("build pair.txt store").err
    assert sublin("build pair.txt store --if-missing").status == 0
    assert sublin("estimate store edges --json").values == [4]
    sublin("build pair.txt store --overwrite")
    assert sublin("estimate store edges --json").values == [1]


def test_tables_with_versions_and_degrees(sublin):
    write_deltalake("delta", pa.table({"src": [1, 2], "dst": [2, 3]}))
    write_deltalake("delta", pa.table({"src": [1], "dst": [3]}), mode="append")
    assert sublin("estimate delta triangles --json").values == [1]
    assert sublin("estimate delta triangles --json --graph-version 0").values == [0]
    pq.write_table(pa.table({"id": [1, 2], "degree": [2, 2]}), "stale.parquet")
    result = sublin("validate delta --degrees stale.parquet")
    assert result.status == 2
    assert "3" in result.err


def test_a_sample_prints_as_csv_or_json(sublin):
    result = sublin("sample paw.txt -n 4 --seed 3")
    header, *rows = csv.reader(result.out.splitlines())
    assert header == ["src", "dst"]
    assert {tuple(sorted(map(int, row))) for row in rows} == PAW_EDGES
    assert "seed 3" in result.err
    assert len(sublin("sample paw.txt -n 9 --replace --json").records) == 9
    drawn = sublin("sample paw.txt -n 200 --vertices degree --seed 1 --json").records
    ids = [record["id"] for record in drawn]
    assert ids.count(30) > 2 * ids.count(40) > 0


def test_join_sizes(sublin):
    pq.write_table(pa.table({"k": [1, 1, 1, 2, None], "j": [1, 1, 2, 2, 2]}), "left.parquet")
    pq.write_table(pa.table({"key": [1, 2, 2, 3]}), "right.parquet")
    assert sublin("join-size left.parquet --on k --json").values == [10]
    assert sublin("join-size left.parquet --on k,j --json").values == [6]
    assert sublin("join-size left.parquet right.parquet --on k --right-on key --json").values == [5]
    for key in ("k", "j"):
        sublin("join-size left.parquet --output sizes --run-id 1 --on", key)
    assert sorted(read_table("sizes")["value"].to_pylist()) == [10, 13]


def test_a_rerun_replaces_its_own_rows_and_no_others(sublin):
    for line in ("paw.txt", f"{os.getcwd()}/paw.txt stars", "paw.txt stars --p 3"):
        assert sublin(f"estimate {line} --output table --run-date 2025-01-31").status == 0
    rows = read_table("table").to_pylist()
    assert sorted(row["value"] for row in rows) == [0.6, 1, 1, 4, 5]
    assert {(row["graph"], row["run_id"], row["run_date"]) for row in rows} == {
        (os.path.abspath("paw.txt"), "2025-01-31", date(2025, 1, 31))
    }


def test_runs_with_no_id_never_replace_each_other(sublin):
    for _ in range(2):
        sublin("sample paw.txt -n 3 --output samples")
    assert len(read_table("samples")) == 6


def test_history_flags_a_change_and_plots(sublin):
    Path("pair.txt").write_text("1 2\n")
    for day, file in ((2, "pair.txt"), (1, "paw.txt")):
        sublin(f"estimate {file} edges --name g --output table --run-date 2025-01-0{day}")
    records = sublin("history table edges --graph g --json --plot history.svg").records
    assert [(r["run_date"], r["value"], r["flag"]) for r in records] == [
        ("2025-01-01", 4, None),
        ("2025-01-02", 1, "fell"),
    ]
    assert "<svg" in Path("history.svg").read_text()
    assert "-75.0%  fell" in sublin("history table").out


def test_an_unconverged_estimate_is_written_and_fails_only_if_asked(sublin):
    line = "estimate rmat:8 triangles --method edge --samples 20 --epsilon 0.001 --json"
    assert sublin(line).records[0]["converged"] is False
    result = sublin(line, "--require-converged", "--output", "table")
    assert (result.status, len(result.out.splitlines())) == (3, 1)
    assert "Not converged: triangles" in result.err
    assert read_table("table")["converged"].to_pylist() == [False]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "Give a command"),
        ("estimat paw.txt", "Did you mean 'estimate'"),
        ("estimate", "GRAPH"),
        ("estimate missing.txt --output table", "missing.txt"),
        ("estimate paw.txt triangle", "'triangles'"),
        ("estimate paw.txt --epsilon 1.5 --output table", "epsilon"),
        ("estimate paw.txt --epsilon nan", "epsilon"),
        ("estimate paw.txt --epsilon 5%", "'5%' is not a number"),
        ("estimate paw.txt --eps 0.1", "--eps"),
        ("estimate paw.txt --p 1", "at least 2"),
        ("estimate paw.txt edges --p 3", "Only stars"),
        ("estimate paw.txt --seed -1", "seed"),
        ("estimate paw.txt --method guess", "'blocks'"),
        ("estimate paw.txt --src 7 --output table", "no column"),
        ("estimate paw.txt --where rating>", "rating>"),
        ("estimate paw.txt --delimiter commas", "delimiter"),
        ("estimate paw.txt --run-date 31/1/2025", "2025-01-31"),
        ("estimate paw.txt --run-id= --output table", "run id"),
        ("estimate paw.txt --output=", "output is empty"),
        ("estimate paw.txt edges edges --output table", "once"),
        ("estimate paw.txt --output paw.txt", "paw.txt"),
        ("estimate rmat:40", "rmat:22"),
        ("sample paw.txt", "-n"),
        ("sample paw.txt -n 1 --fraction 0.5", "not both"),
        ("sample paw.txt -n 9 --output table", "replace"),
        ("sample paw.txt --fraction 0.5 --vertices uniform", "fraction"),
        ("join-size paw.txt", "--on"),
        ("join-size paw.txt --on 0 --right-on 1", "self-join"),
        ("build missing.txt store", "missing.txt"),
        ("build paw.txt store --keep rating", "rating"),
        ("build paw.txt store --block-rows 0", "block_rows"),
        ("build paw.txt paw.txt/store", "paw.txt"),
        ("append store paw.txt", "store"),
        ("history table", "no Delta table"),
        ("run job.toml", "no job file"),
    ],
)
def test_bad_input_exits_2_names_the_cause_and_writes_nothing(sublin, line, cause):
    before = files_here()
    result = sublin(line)
    assert (result.status, result.out) == (2, "")
    assert cause in result.err.partition("sublin: ")[2]
    assert files_here() == before


@pytest.mark.parametrize("command", COMMANDS)
def test_help(sublin, command):
    assert f"\n  {command} " in sublin("--help").out
    result = sublin(command, "--help")
    assert result.status == 0
    assert result.out.startswith(f"usage: sublin {command} ")


def test_missing_java_is_explained(sublin, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("JAVA_HOME", raising=False)
    result = sublin("build paw.txt store --engine spark")
    assert result.status == 2
    assert "Install Java" in result.err
    assert not Path("store").exists()


def test_a_wheel_task_returns_or_raises_and_never_exits(sublin, monkeypatch):
    monkeypatch.setattr("sys.argv", ["sublin-task", "build", "paw.txt", "store"])
    assert task() is None
    assert ss.load("store").edges().value == 4
    assert task(["estimate", "--help"]) is None
    for arguments in (["estimate", "missing.txt"], ["estimate", "--nonsense"], []):
        with pytest.raises(ss.SublinError):
            task(arguments)


def test_a_submitted_script_uses_the_hosts_session_and_leaves_it_running(spark, tmp_path, capsys):
    spark.createDataFrame(sorted(PAW_EDGES), "a long, b long").createOrReplaceTempView("paw_view")
    assert submit("estimate", ["paw_view", "triangles", "--json"]) == 0
    assert '"value": 1.0' in capsys.readouterr().out
    assert spark.catalog.dropTempView("paw_view")


def test_estimating_from_a_store_imports_nothing_heavy(sublin):
    sublin("build rmat:10 store --block-rows 16")
    command = [sys.executable, "-X", "importtime", "-m", "sublin_spark", "estimate", "store"]
    done = subprocess.run([*command, "--max-read", "0.3"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "sublin_spark.cli.entry" in imported
    heavy = "pyspark pandas deltalake sqlglot scipy.stats matplotlib pyarrow.dataset rich"
    assert not imported & set(heavy.split())


def test_a_closed_pipe_ends_the_command_quietly(sublin):
    command = [sys.executable, "-m", "sublin_spark", "sample", "paw.txt", "-n50000", "--replace"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"src,dst\n"
        process.stdout.close()
        assert b"Broken" not in process.stderr.read()
    assert process.returncode == 141

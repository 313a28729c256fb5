"""Writers that race, fail and die. tests/platform has the same with separate JVMs."""

import contextlib
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from sublin_spark import sinks
from sublin_spark.errors import ConflictError, SublinError
from sublin_spark.sinks import by_deltalake, output
from tests.processes import python, together
from tests.sinks.helpers import check_competed, compete, rows_of, sample, sample_of, write

COMPETE = "import deltalake; from tests.sinks.helpers import compete"

DIE_WHILE_WRITING = """
import functools, os, pathlib, signal, sys, threading, time
import numpy as np
from sublin_spark import sinks
from sublin_spark.sinks import by_deltalake
from tests.sinks.helpers import sample

table = pathlib.Path(sys.argv[1])
files = len(list(table.glob("*.parquet")))

def watch():
    while len(list(table.glob("*.parquet"))) == files:
        time.sleep(0.001)
    os.kill(os.getpid(), signal.SIGKILL)

threading.Thread(target=watch, daemon=True).start()
by_deltalake.write_deltalake = functools.partial(by_deltalake.write_deltalake, target_file_size=999)
ids = np.arange(5_000_000)
sinks.write_sample(sample(src=ids, dst=ids), table, graph="g", run_id="r")
"""


@pytest.fixture
def no_lock(monkeypatch):
    """As on object storage, where only Delta's commits keep writers apart."""
    monkeypatch.setattr(output, "taking_turns", lambda _: contextlib.nullcontext())


def test_four_processes_at_once(no_spark, table):
    together(COMPETE, "compete(sys.argv[1], number)", 4, table)
    check_competed(table, 4)


def test_four_processes_at_once_on_s3(no_spark, s3):
    table = f"{s3.new_bucket()}/estimates"
    together(COMPETE, "compete(sys.argv[1], number)", 4, table)
    check_competed(table, 4)


@pytest.mark.parametrize(
    "writer", ["deltalake", pytest.param("spark", marks=pytest.mark.platform)], indirect=True
)
def test_four_threads_at_once_with_no_lock(writer, table, no_lock):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(compete, [table] * 4, range(4)))
    check_competed(table, 4)


def test_a_writer_that_always_loses_gives_up(no_spark, table, no_lock, monkeypatch):
    write(table, 1)
    real = by_deltalake.write_deltalake

    def overtaken(target, data, **options):
        other = data.set_column(0, "graph", [["other"]])
        real(table, other, mode="overwrite", predicate="graph = 'other'")
        real(target, data, **options)

    monkeypatch.setattr(by_deltalake, "write_deltalake", overtaken)
    monkeypatch.setattr(output, "ATTEMPTS", 3)
    with pytest.raises(ConflictError, match="first 3 times"):
        write(table, 2)
    assert rows_of(table, "graph", "value") == [("g", 1), ("other", 2)]


def test_a_killed_write_leaves_no_rows_and_can_be_run_again(no_spark, table):
    for before in ([], [(1, 2)]):
        files = len(list(table.glob("*.parquet")))
        assert python(DIE_WHILE_WRITING, table).returncode == -signal.SIGKILL
        assert len(list(table.glob("*.parquet"))) > files
        assert rows_of(table, "src", "dst") == before
        sinks.write_sample(sample(src=[1], dst=[2]), table, graph="g", run_id="r")
    assert rows_of(table, "src", "dst") == [(1, 2)]


def test_a_spark_write_that_fails_midway_leaves_no_rows(spark, using, table):
    class LastTaskFails:
        def to_spark(self, session):
            failing = "IF(id = 99, raise_error('lost a disk'), id) AS dst"
            return session.range(0, 100, 1, 4).selectExpr("id AS src", failing)

    with using("spark"):
        with pytest.raises(SublinError, match="Could not write the table"):
            sinks.write_sample(sample_of(LastTaskFails()), table, graph="g", run_id="r")
        assert list(table.glob("*.parquet"))
        sinks.write_sample(sample(src=[1], dst=[2]), table, graph="g", run_id="r")
        assert rows_of(table, "src", "dst") == [(1, 2)]


def test_a_table_that_a_killed_job_left_out_of_the_catalog_is_taken_up(spark, using):
    folder = spark.conf.get("spark.sql.warehouse.dir") + "/unlisted"
    with using("deltalake"):
        write(folder, 1, run_id="earlier")
    with using("spark"):
        write("default.unlisted", 2)
        assert rows_of("default.unlisted", "run_id", "value") == [("earlier", 1), ("r", 2)]
    spark.sql("DROP TABLE unlisted")

"""Jobs with JVMs of their own, which race and are killed."""

import sys
import time

import pytest

from tests.platform.helpers import rows_in, writers_of
from tests.processes import ROOT, process_group, together
from tests.sinks.helpers import check_competed

pytestmark = pytest.mark.platform

START = """
import sys
from sublin_spark import sinks
from sublin_spark.engines.session import start_session
from tests.conftest import QUICK
from tests.sinks.helpers import compete, sample_of
spark = start_session(QUICK)
"""

WRITE_SAMPLE = """
class Rows:
    def to_spark(self, session):
        return session.range(0, int(sys.argv[2]), 1, 8).selectExpr("id AS src", "id AS dst")

sinks.write_sample(sample_of(Rows()), sys.argv[1], graph="g", run_id="r")
"""


def test_four_jvms_at_once(tmp_path):
    table = tmp_path / "table"
    together(START, "compete(sys.argv[1], number)", 4, table)
    check_competed(table, 4)
    assert writers_of(table) == {"Apache-Spark"}


def test_a_killed_jvm_leaves_no_rows_and_can_be_run_again(tmp_path):
    table = tmp_path / "table"

    def write(rows, *, kill):
        files = len(list(table.glob("*.parquet")))
        command = [sys.executable, "-c", START + WRITE_SAMPLE, table, str(rows)]
        with process_group(command, cwd=ROOT) as job:
            while job.poll() is None and not (kill and len(list(table.glob("*.parquet"))) > files):
                time.sleep(0.02)
            assert job.poll() == (None if kill else 0)

    write(10**8, kill=True)
    assert not list(table.glob("_delta_log/*.json"))
    write(10, kill=False)
    write(10**8, kill=True)
    assert rows_in(table, "src") == [(i,) for i in range(10)]
    write(3, kill=False)
    assert rows_in(table, "src") == [(0,), (1,), (2,)]

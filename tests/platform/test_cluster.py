"""spark-submit --py-files, on two executor processes whose Python does not have the package."""

import json
import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

import pytest

import sublin_spark as ss
from sublin_spark import generators
from sublin_spark.engines import jars
from tests.platform.helpers import environment, rows_in, run, writers_of
from tests.processes import ROOT, process_group

pytestmark = pytest.mark.platform

JOB = """
[[steps]]
command = "build"
source = "edges"
store = "store"
block_rows = 256
seed = 1

[[steps]]
command = "estimate"
graph = "store"
quantities = ["edges", "stars", "triangles"]
method = "blocks"
max_read = 0.3
seed = 2
output = "estimates"

[[steps]]
command = "sample"
graph = "store"
count = 500
seed = 3
output = "samples"
"""


def link_all(source, folder, but):
    folder.mkdir(exist_ok=True)
    for path in Path(source).iterdir():
        if but not in path.name:
            (folder / path.name).symlink_to(path)
    return folder


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The command and the environment that submit the estimate job."""
    folder = tmp_path_factory.mktemp("cluster")
    run(sys.executable, "-m", "venv", "--without-pip", "env", cwd=folder)
    [packages] = folder.glob("env/lib/*/site-packages")
    link_all(sysconfig.get_path("purelib"), packages, but="sublin")
    python = folder / "env/bin/python"
    found = "import importlib.util; print(importlib.util.find_spec('sublin_spark'))"
    assert run(python, "-c", found, cwd=folder) == "None\n"

    run("make", "zip", f"PYTHON={sys.executable}", cwd=ROOT)
    for name in ("dist/sublin_spark.zip", "jobs/estimate.py", "conf/spark.properties"):
        shutil.copy(ROOT / name, folder)
    home = link_all(jars.spark_home(), folder / "spark", but="work")  # executors write there
    command = [
        *(home / "bin/spark-submit", "--master", "local-cluster[2,1,1024]"),
        *("--properties-file", folder / "spark.properties"),
        *("--jars", ",".join(map(str, jars.named()))),
        *("--conf", "spark.ui.enabled=false"),
        *("--conf", "spark.databricks.delta.snapshotPartitions=2"),
        *("--py-files", folder / "sublin_spark.zip", folder / "estimate.py"),
    ]
    return command, environment(SPARK_HOME=home, SPARK_SCALA_VERSION="2.13", PYSPARK_PYTHON=python)


def events(folder, kind):
    """The whole lines of this kind in Spark's event log so far."""
    lines = [
        line for log in folder.glob("events/app-*") for line in log.read_text().split("\n")[:-1]
    ]
    return [json.loads(line) for line in lines if f'"Event":"SparkListener{kind}"' in line]


def kill_an_executor(driver):
    listed = subprocess.check_output(["ps", "-eww", "-o", "pid=,ppid=,args="], text=True)
    processes = [line.split(maxsplit=2) for line in listed.splitlines()]
    executors = [
        int(pid) for pid, parent, args in processes if int(parent) == driver and "Executor" in args
    ]
    assert len(executors) == 2
    os.kill(executors[0], signal.SIGKILL)


@pytest.mark.parametrize("kill", [False, True], ids=["undisturbed", "executor killed"])
def test_a_submitted_job_gives_the_local_engines_answer(cluster, tmp_path, kill):
    generators.write_parquet(generators.rmat(15, seed=1), tmp_path / "edges")
    (tmp_path / "job.toml").write_text(JOB)
    (tmp_path / "events").mkdir()
    (*submit, script), variables = cluster
    logged = {"enabled": "true", "dir": "events", "compress": "false", "rolling.enabled": "false"}
    submit += [f"--conf=spark.eventLog.{name}={value}" for name, value in logged.items()]
    command = [*submit, script, "job.toml", "--engine", "spark"]

    with (
        (tmp_path / "log").open("w") as log,
        process_group(command, cwd=tmp_path, env=variables, stdout=log, stderr=log) as driver,
    ):
        while kill and driver.poll() is None and not any(tmp_path.glob("store/**/*.parquet")):
            time.sleep(0.02)
        if kill and driver.poll() is None:
            kill_an_executor(driver.pid)
            assert not any(tmp_path.glob("store/manifest-*")), "the build was over too soon"
        assert driver.wait() == 0, (tmp_path / "log").read_text()[-6000:]

    ran_on = {task["Task Info"]["Executor ID"] for task in events(tmp_path, "TaskEnd")}
    assert len(ran_on) >= 2
    assert len(events(tmp_path, "ExecutorAdded")) == 2 + kill

    local = ss.build(tmp_path / "edges", tmp_path / "local", block_rows=256, seed=1, engine="local")
    names = ["edges", "stars", "triangles"]
    expected = local.estimate(names, method="blocks", max_read=0.3, seed=2)
    assert rows_in(tmp_path / "estimates", "quantity, value, low, high") == [
        (each.quantity, each.value, each.low, each.high) for each in expected
    ]
    drawn = local.sample_edges(500, seed=3).to_arrow().to_pydict()
    assert rows_in(tmp_path / "samples", "src, dst") == sorted(zip(*drawn.values(), strict=True))
    assert writers_of(tmp_path / "estimates") == {"Apache-Spark"}

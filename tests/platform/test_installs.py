"""What a user gets from pip: with no extras, and with the oldest versions that are allowed."""

import json
import shutil
import sys
import tomllib

import pytest

from tests.platform.helpers import install, rows_in, run, write_edge_list, writers_of
from tests.processes import ROOT

pytestmark = [pytest.mark.platform, pytest.mark.timeout(1200)]


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--wheel", "--outdir", folder, cwd=ROOT)
    [wheel] = folder.glob("*-py3-none-any.whl")
    return wheel


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_with_no_extras_estimates_into_a_table(source, wheel, tmp_path):
    if source == "git" and not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    commands = install(tmp_path / "env", wheel if source == "wheel" else f"git+{ROOT.as_uri()}")
    assert "spark==" not in run(commands / "pip", "freeze", cwd=tmp_path)
    truth = write_edge_list(tmp_path / "edges.txt")

    estimate = [commands / "sublin", "estimate", "edges.txt", *truth, "--method", "exact"]
    for _ in range(2):
        run(*estimate, "--output", "results", "--run-id", "r", cwd=tmp_path)
    assert dict(rows_in(tmp_path / "results", "quantity, value")) == truth
    assert rows_in(tmp_path / "results", "count(*)") == [(3,)]


def test_the_oldest_versions(wheel, tmp_path):
    python = sys.executable if sys.version_info < (3, 12) else shutil.which("python3.11")
    if python is None:
        pytest.skip("numpy 1.23 needs Python 3.11")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    floors = [f"{each.replace('>=', '==')}.*" for each in project["dependencies"]]
    spark = ["pyspark==3.5.*", "delta-spark==3.3.*", "pandas==1.5.*"]
    commands = install(tmp_path / "env", wheel, *floors, *spark, python=python)
    run(commands / "python", ROOT / "conf/spark_jars.py", "jars", cwd=tmp_path)
    truth = write_edge_list(tmp_path / "edges.txt")

    def sublin(*arguments):
        own = {"SUBLIN_JARS": "jars", "PYSPARK_PYTHON": commands / "python"}
        printed = run(commands / "sublin", *arguments, "--json", cwd=tmp_path, **own)
        return [json.loads(line) for line in printed.splitlines()]

    (tmp_path / "job.toml").write_text(JOB)
    results = {}
    for engine in ("spark", "local"):
        found = sublin("run", "job.toml", "--engine", engine, "--run-id", engine)
        results[engine] = [(each["quantity"], each["value"], each["exact"]) for each in found]
    assert results["spark"] == results["local"]
    assert results["spark"][:3] == [(name, value, True) for name, value in truth.items()]
    assert not results["spark"][3][2]

    assert writers_of(tmp_path / "estimates") == {"Apache-Spark", "delta-rs"}
    assert rows_in(tmp_path / "estimates", "count(*)") == [(2 * len(results["spark"]),)]
    assert rows_in(tmp_path / "samples", "count(*), count(DISTINCT (src, dst))") == [(200, 100)]
    history = sublin("history", "estimates")
    assert history

    # A runtime brings its old pyarrow, and pip then adds the newest of everything else.
    run(commands / "pip", "install", "--quiet", "--upgrade", "deltalake", "sqlglot", cwd=tmp_path)
    assert sublin("history", "estimates") == history
    assert len(sublin("run", "job.toml", "--engine", "local")) == len(results["local"])


JOB = """
[defaults.estimate]
graph = "store"
seed = 1
output = "estimates"

[[steps]]
command = "build"
source = "edges.txt"
store = "store"
keep = ["weight"]
block_rows = 32
seed = 1
overwrite = true

[[steps]]
command = "estimate"
quantities = ["edges", "stars", "triangles"]
method = "exact"

[[steps]]
command = "estimate"
quantities = ["triangles"]
name = "sampled"
method = "blocks"
max_read = 0.3

[[steps]]
command = "estimate"
quantities = ["edges"]
where = "weight < 2"

[[steps]]
command = "sample"
graph = "store"
count = 100
seed = 1
output = "samples"
"""

"""What the tests of the command, the runner and the history share."""

import json
import sys
from dataclasses import dataclass, replace

import pytest

from sublin_spark.results import Estimate

PAW = "10 20\n20 30\n10 30\n30 40\n"
"""A triangle with a tail: 4 edges, 5 two-stars, 1 triangle, transitivity 0.6."""


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def records(self):
        assert self.status == 0, self.err
        return [json.loads(line, parse_constant=pytest.fail) for line in self.out.splitlines()]

    @property
    def values(self):
        return [record["value"] for record in self.records]


def hide_spark(monkeypatch):
    """Hides the session that other tests share, as a new process would not have one."""
    if "pyspark.sql" in sys.modules:
        from pyspark.errors import PySparkException
        from pyspark.sql import SparkSession

        def none_active():
            raise PySparkException("no session")

        monkeypatch.setattr(SparkSession, "active", none_active)


def command_in(folder, monkeypatch, capsys):
    """A function that runs `sublin` in this process, in `folder`, which holds paw.txt."""
    from sublin_spark.cli import main

    hide_spark(monkeypatch)
    monkeypatch.chdir(folder)
    (folder / "paw.txt").write_text(PAW)

    def sublin(line, *more):
        status = main([*line.split(), *map(str, more)])
        return Result(status, *capsys.readouterr())

    return sublin


def an_estimate(value=1000.0, arm=40.0, **fields):
    usual = Estimate(
        quantity="triangles",
        value=value,
        low=value - arm,
        high=value + arm,
        epsilon=0.05,
        confidence=0.95,
        guarantee="empirical",
        exact=False,
        converged=True,
        method="blocks",
        seed=7,
        queries=0,
        rounds=2,
        bytes_read=42,
        bytes_total=1000,
        seconds=0.25,
        graph_version="1-abc",
    )
    return replace(usual, **fields)

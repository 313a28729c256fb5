"""Results to write, and what a table then holds."""

import dataclasses

import pyarrow as pa

from sublin_spark import sinks
from sublin_spark.engines.rows import HeldRows
from sublin_spark.results import Estimate, Sample

USUAL = Estimate(
    "", 0, 0, 0, 0.05, 0.95, "empirical", False, True, "blocks", 2**62 + 1, 7, 2, 10, None, 0.5, "1"
)  # fmt: skip


def estimate(quantity="triangles", value=1.0, **fields):
    interval = {"value": value, "low": value / 2, "high": value * 2}
    return dataclasses.replace(USUAL, quantity=quantity, **(interval | fields))


def sample_of(rows):
    return Sample(rows, "shuffle", 5, 0, 1, None, None, 0.1, "v1")


def sample(**columns):
    return sample_of(HeldRows(pa.table(columns)))


def write(table, value, *, run_id="r", graph="g", quantities=("triangles",), **parameters):
    """One row of `value` for each quantity."""
    estimates = [estimate(quantity, value) for quantity in quantities]
    parameters = [parameters] * len(estimates)
    sinks.write_estimates(estimates, table, graph=graph, run_id=run_id, parameters=parameters)


def rows_of(table, *names):
    return sorted(tuple(row[name] for name in names) for row in sinks.read_table(table).to_pylist())


def compete(table, writer):
    """One of several writers' share: a run of its own, and a run that they all write."""
    for run_id in ("shared", f"own {writer}"):
        write(table, writer, run_id=run_id, quantities=["edges", "triangles"])


def check_competed(table, writers):
    found = rows_of(table, "run_id", "measure", "value")
    last = found[-1][2]
    runs = [*((f"own {writer}", writer) for writer in range(writers)), ("shared", last)]
    assert found == [(run, name, value) for run, value in runs for name in ("edges", "triangles")]

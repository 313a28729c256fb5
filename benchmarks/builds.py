"""A build's time beside the first release's, and its tasks' memory on Spark."""

from __future__ import annotations

import subprocess
import sys
import uuid
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

import sublin_spark as ss
from benchmarks.harness import (
    DOCS,
    arguments,
    edge_table,
    emptied,
    generate,
    made,
    show,
    workers_peak,
)
from sublin_spark.engines.session import start_session
from sublin_spark.engines.spark import SparkEngine
from sublin_spark.generators import write_parquet
from sublin_spark.kernels import acceleration

GRAPH, SPARSE = "rmat-20", "communities-300000"
RELEASE = "85f1cc1"
ROUNDS = 5
BUILD = """
import sys, time, sublin_spark as ss
ss.build({"src": [1], "dst": [2]}, sys.argv[2], engine="local")
began = time.perf_counter()
ss.build(*sys.argv[1:], seed=0, engine="local", overwrite=True)
print(time.perf_counter() - began)
"""
SMALL_TASKS = """
import importlib, sys, time, pyarrow as pa, sublin_spark as ss, sublin_spark.generators as g
folder, module, buckets = sys.argv[1:]
rows = pa.Table.from_batches(g.rmat(18))[:2_700_000]
importlib.import_module(module).TASK_ROWS = -(-len(rows) // int(buckets))
began = time.perf_counter()
ss.build(rows, folder, seed=0, engine="local")
print(time.perf_counter() - began)
"""


def with_uuids(name: str, note: int = 0) -> Iterator[pa.RecordBatch]:
    """The same rows with text ids, and perhaps with a column of `note` times as much text."""
    rng, count = np.random.default_rng(0), 1 << 20
    names = pa.array([str(uuid.UUID(bytes=rng.bytes(16))) for _ in range(count)])
    notes = pa.array([name * note for name in names[:1000].to_pylist()])
    for batch in generate(name):
        columns = {end: names.take(batch[end]) for end in ("src", "dst")}
        extra = {"note": notes.take(rng.integers(1000, size=len(batch)))} if note else {}
        yield pa.record_batch(columns | extra)


def uuid_table(work: Path, name: str, note: int = 0) -> str:
    return made(work / f"{name}-uuid-{note}", partial(write_parquet, with_uuids(name, note)))


def seconds(work: Path, code: Path, table: str) -> float:
    """Of one build, in a new process."""
    command = [sys.executable, "-c", BUILD, table, emptied(work / "built").resolve()]
    return float(subprocess.check_output(command, cwd=code))


def extract(folder: Path) -> None:
    folder.mkdir(parents=True)
    files = subprocess.check_output(["git", "archive", RELEASE, "sublin_spark"], cwd=DOCS.parent)
    subprocess.run(["tar", "-x", "-C", folder], input=files, check=True)


def times(work: Path) -> None:
    table, release = edge_table(work, GRAPH), Path(made(work / "release", extract))
    builds = {
        "Integer ids, release 0.1.0": (release, table),
        "**Integer ids**": (DOCS.parent, table),
        "**UUID ids**": (DOCS.parent, uuid_table(work, GRAPH)),
    }
    # The builds take turns, so that a slow spell of the machine falls on all alike.
    rounds = np.array([[seconds(work, *each) for each in builds.values()] for _ in range(ROUNDS)])
    lines = [
        [
            name,
            f"{np.median(own):.3g}",
            f"{np.median(over):.2f}",
            f"{min(over):.2f} to {max(over):.2f}",
        ]
        for name, own, over in zip(builds, rounds.T, rounds.T / rounds[:, 1], strict=True)
    ]
    header = ["", "Seconds", "Over integer ids", "Range"]
    show(f"A local build of {GRAPH}: medians of {ROUNDS} rounds", header, lines)


def many_buckets(work: Path) -> None:
    def once(code: Path, module: str, buckets: int) -> float:
        given = [emptied(work / "built").resolve(), f"sublin_spark.{module}", str(buckets)]
        return float(subprocess.check_output([sys.executable, "-c", SMALL_TASKS, *given], cwd=code))

    ours = once(DOCS.parent, "backends.store.write.row_stream", 1024)
    released = once(work / "release", "store.write.intake", 258)
    print(
        f"\nWith tasks forced small, 2.7M rows take {ours:.0f} s in 1,024 buckets. In release "
        f"0.1.0 they take {released:.0f} s in 258."
    )


def memory(work: Path) -> None:
    sources = {
        "integer ids": (edge_table(work, SPARSE), []),
        "UUIDs": (uuid_table(work, SPARSE), []),
        "UUIDs and a kept column of 180 bytes": (uuid_table(work, SPARSE, 5), ["note"]),
    }
    peaks = []
    for name, (table, keep) in sources.items():
        spark = start_session()
        try:
            # A larger build would load numba, which takes some 100 MB.
            SparkEngine(spark).map(lambda _: acceleration.expect(np.inf), range(8))
            how = {"keep": keep, "directed": True, "engine": "spark", "spark": spark}
            ss.build(table, emptied(work / "built"), src="src", dst="dst", **how)
            peaks.append(f"{workers_peak():.0f} MB with {name}")
        finally:
            spark.stop()
    print(f"\nIn a directed Spark build of {SPARSE}, a worker peaks at {', '.join(peaks)}.")


def main() -> None:
    work = arguments(__doc__).parse_args().work
    times(work)
    many_buckets(work)
    memory(work)


if __name__ == "__main__":
    main()

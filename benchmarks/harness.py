"""What the benchmarks share: generated data, timing, and Markdown tables."""

from __future__ import annotations

import argparse
import contextlib
import os
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import TypeVar
from unittest import mock

import pyarrow as pa

import sublin_spark as ss
from sublin_spark import generators
from sublin_spark.engines import local

Result = TypeVar("Result")

DOCS = Path(__file__).parents[1] / "docs"


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=(description or "").partition("\n")[0])
    parser.add_argument(
        "--work", type=Path, default=Path(".cache/bench"), help="a folder for generated data"
    )
    parser.add_argument("--graphs", type=Path, help="a folder of public edge lists to add")
    return parser


def generate(name: str) -> Iterator[pa.RecordBatch]:
    """The rows of "rmat-SCALE" or "communities-VERTICES"."""
    kind, size = name.split("-")
    return {"rmat": generators.rmat, "communities": generators.communities}[kind](int(size))


def edge_table(work: Path, name: str) -> str:
    """A generated graph as default Parquet."""
    return made(work / name, lambda to: generators.write_parquet(generate(name), to))


def store(work: Path, name: str, kind: str = "") -> str:
    """A generated graph as a store. Its `kind` may be "directed" or "bipartite"."""
    options = {"seed": 0, "engine": "local"} | ({kind: True} if kind else {})
    folder = work / f"{name}.{kind or 'store'}"
    return made(folder, lambda to: ss.build(edge_table(work, name), to, **options))


def public_file(graphs: Path | None, name: str) -> Path | None:
    """The edge list of that name, in `graphs` or in a folder beside it."""
    return min(graphs.parent.glob(f"*/{name}.*"), default=None) if graphs else None


def made(folder: Path, write: Callable[[Path], object]) -> str:
    """`folder`, which is written first unless an earlier run finished it."""
    if not folder.exists():
        draft = emptied(folder.with_name(f"{folder.name}.draft"))
        write(draft)
        draft.rename(folder)
    return str(folder.resolve())


def emptied(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    return folder


def size_of(folder: str | Path) -> int:
    return sum(file.stat().st_size for file in Path(folder).rglob("*") if file.is_file())


def timed(job: Callable[[], Result]) -> tuple[Result, float]:
    began = time.perf_counter()
    return job(), time.perf_counter() - began


def median_run(job: Callable[[int], Result], seeds: int = 3) -> tuple[Result, float]:
    """The run of median time, of one for each seed."""
    runs = [timed(lambda seed=seed: job(seed)) for seed in range(seeds)]
    return sorted(runs, key=lambda run: run[1])[seeds // 2]


def in_parallel(job: Callable[..., Result], *inputs: Iterable) -> list[Result]:
    """Like `map`, in a process for each core. Each has one thread, as more would only compete."""
    with (
        mock.patch.dict(os.environ, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1"),
        ProcessPoolExecutor(mp_context=get_context("spawn"), initializer=_one_thread) as pool,
    ):
        return list(pool.map(job, *inputs))


def _one_thread() -> None:
    local.THREADS = 1


def workers_peak() -> float:
    """The most megabytes that any of Spark's running Python workers has held. For Linux."""
    peaks = []
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            is_ours = os.getsid(int(process.name)) == os.getsid(0)
            if is_ours and b"pyspark.daemon" in (process / "cmdline").read_bytes():
                peaks += re.findall(r"VmHWM:\s*(\d+)", (process / "status").read_text())
    return max(map(int, peaks)) * 1024 / 1e6


def shown(found: ss.Estimate) -> str:
    margin = max(found.high - found.value, found.value - found.low) / found.value
    return f"{found.value:.4g} ± {margin:.1%}"


def share(found: ss.Estimate | ss.Sample) -> str:
    known = found.bytes_read is not None and found.bytes_total
    return f"{found.bytes_read / found.bytes_total:.1%}" if known else "unknown"


def show(title: str, header: Sequence[str], lines: Sequence[Sequence[object]]) -> None:
    """Prints a table, and repeats it on standard error for whoever is waiting."""
    first, *rest = (f"| {' | '.join(map(str, row))} |" for row in (header, *lines))
    text = "\n".join([f"\n### {title}\n", first, "|---" * len(header) + "|", *rest])
    print(text, flush=True)
    if not sys.stdout.isatty():
        print(text, file=sys.stderr, flush=True)

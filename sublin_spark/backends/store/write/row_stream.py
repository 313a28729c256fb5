"""The rows that a write takes, and the engine that it runs on."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import pyarrow as pa

from sublin_spark.backends.store.partitions import unexpired
from sublin_spark.backends.store.segment_tables import SegmentTables
from sublin_spark.engines.base import Engine, Flow, Message
from sublin_spark.engines.choice import EngineChoice
from sublin_spark.engines.chunks import regroup
from sublin_spark.sources.edges import EdgeSource

TASK_ROWS = 1_400_000
TASK_BYTES = 24 << 20
"""A task takes this many rows, or bytes of them, at most. It needs some ten times as much."""
_TEXT_WEIGHT = 1.3
"""Text is copied more often than numbers are."""
_FEW_ROWS = 20_000
"""So few fit a task whatever their width, which is then not worth measuring."""
_LARGE_ROWS = 20_000_000
"""Past this, `auto` prefers a running SparkSession to the local engine."""

Consumer = Callable[[pa.Table], Iterable[Message]]


@dataclass(frozen=True)
class Input:
    """Rows from one place, with the columns of `shuffled` in its order."""

    rows: int
    """Roughly how many."""
    row_bytes: float
    start: Callable[[Engine, Consumer, int], Flow]
    """Starts a flow by running a function over the rows, so many at a time."""
    needs_spark: bool = False

    @classmethod
    def from_source(cls, source: EdgeSource) -> Input:
        def start(engine: Engine, consume: Consumer, rows: int) -> Flow:
            # Tasks read files themselves where they can: rows then never pass through the JVM.
            parts = getattr(source, "parts", None)
            if not parts or engine.name == "local":
                return engine.scan(consume, source, rows)
            return engine.send(
                lambda part: (m for t in regroup(part(), rows) for m in consume(t)), parts
            )

        rows = source.estimate_rows()
        return cls(rows, _width(source.schema, rows, source.some_rows), start, source.needs_spark)

    @classmethod
    def from_store(cls, tables: SegmentTables) -> Input:
        whole, expiry = tables.scan_whole("shuffled"), tables.manifest.expiry

        def start(engine: Engine, consume: Consumer, rows: int) -> Flow:
            scans = whole.split(rows)
            return engine.send(lambda scan: consume(unexpired(scan.read(), expiry)), scans)

        def some_rows() -> list[pa.Table]:
            first, *rest = whole.split(_FEW_ROWS)
            return [scan.read() for scan in (first, *rest[-1:])]

        return cls(sum(whole.rows), _width(whole.schema, sum(whole.rows), some_rows), start)

    def mapped(self, function: Callable[[pa.Table], pa.Table]) -> Input:
        def start(engine: Engine, consume: Consumer, count: int) -> Flow:
            return self.start(engine, lambda rows: consume(function(rows)), count)

        return replace(self, start=start)


@dataclass(frozen=True)
class RowStream:
    inputs: Sequence[Input]
    engine: Engine
    task_rows: int

    @classmethod
    def of(cls, inputs: Sequence[Input], choice: EngineChoice) -> RowStream:
        widest = max([1.0, *(each.row_bytes for each in inputs)])
        task_rows = min(int(TASK_BYTES / widest) + 1, TASK_ROWS)
        if choice.name == "auto" and any(each.needs_spark for each in inputs):
            return cls(inputs, choice.on_spark(), task_rows)
        return cls(inputs, choice.pick(large=sum(i.rows for i in inputs) > _LARGE_ROWS), task_rows)

    @property
    def rows(self) -> int:
        return sum(each.rows for each in self.inputs)

    def start(self, consume: Consumer) -> Flow:
        flows = [each.start(self.engine, consume, self.task_rows) for each in self.inputs]
        return reduce(lambda one, other: one.merge(other), flows or [self.engine.send(consume, [])])


def _width(
    schema: pa.Schema, rows: int, some_rows: Callable[[], Iterable[pa.Table | pa.RecordBatch]]
) -> float:
    """The bytes that a row counts as. Text is judged by the widest of a few batches."""
    if pa.string() not in schema.types or rows <= _FEW_ROWS:
        return 8 * len(schema)
    widths = (part.nbytes / len(part) for part in some_rows() if len(part))
    return _TEXT_WEIGHT * max(widths, default=0.0)

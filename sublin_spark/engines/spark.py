"""The engine that runs in Spark tasks, through the DataFrame API alone.

Spark moves a few large pickled messages rather than many small rows, so the JVM does almost no
work for each edge and the very same Arrow and numpy code serves both engines.
"""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from sublin_spark.engines.base import DRIVER, Message, Readable, Result, Stage, Task
from sublin_spark.engines.chunks import regroup
from sublin_spark.errors import SublinError

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_MESSAGES = "bucket long, payload binary"

Batches = Iterator[pa.RecordBatch]


class SparkEngine:
    name = "spark"

    def __init__(self, spark: SparkSession) -> None:
        self.spark = spark

    def map(self, function: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
        if not tasks:
            return []

        def numbered(number: int) -> list[Message]:
            return [(DRIVER, (number, function(tasks[number])))]

        results = dict(self.send(numbered, range(len(tasks))).collect())
        return [results[number] for number in range(len(tasks))]

    def send(
        self, function: Callable[[Task], Iterable[Message]], tasks: Sequence[Task]
    ) -> SparkFlow:
        def run(batches: Batches) -> Batches:
            return _pack(m for task in _tasks_in(batches, tasks) for m in function(task))

        return SparkFlow(self._numbers(len(tasks)).mapInArrow(run, _MESSAGES))

    def scan(
        self, function: Callable[[pa.Table], Iterable[Message]], source: Readable, rows: int
    ) -> SparkFlow:
        def run(batches: Batches) -> Batches:
            return _pack(m for table in regroup(batches, rows) for m in function(table))

        return SparkFlow(source.to_spark(self.spark).mapInArrow(run, _MESSAGES))

    def frame(
        self, function: Callable[[Task], pa.Table], tasks: Sequence[Task], schema: str
    ) -> DataFrame:
        """The rows that `function` makes of each task, left on the executors."""

        def run(batches: Batches) -> Batches:
            return (b for task in _tasks_in(batches, tasks) for b in function(task).to_batches())

        return self._numbers(len(tasks)).mapInArrow(run, schema)

    def _numbers(self, count: int) -> DataFrame:
        return self.spark.range(0, count, 1, max(count, 1))


class SparkFlow:
    """Messages as the rows of a lazy DataFrame."""

    def __init__(self, messages: DataFrame) -> None:
        self._messages = messages

    def then(self, stage: Stage, buckets: int) -> SparkFlow:
        def deliver(batches: Batches) -> Iterator[Message]:
            for bucket, messages in groupby(_unpack(batches), key=itemgetter(0)):
                payloads = [payload for _, payload in messages]
                if bucket == DRIVER:
                    yield from ((DRIVER, payload) for payload in payloads)
                else:
                    yield from stage(bucket, payloads)

        def run(batches: Batches) -> Batches:
            return _pack(deliver(batches))

        # Spark hands a task up to 10,000 rows at once, which here is its whole partition. With
        # twice as many partitions as buckets, few of them hold more than one.
        delivered = self._messages.repartition(2 * buckets, "bucket").sortWithinPartitions("bucket")
        return SparkFlow(delivered.mapInArrow(run, _MESSAGES))

    def merge(self, other: SparkFlow) -> SparkFlow:
        return SparkFlow(self._messages.unionAll(other._messages))

    def collect(self) -> list[Any]:
        results = [pickle.loads(payload) for _, payload in self._messages.collect()]
        for result in results:
            if isinstance(result, SublinError):
                raise result
        return results


def _tasks_in(batches: Batches, tasks: Sequence[Task]) -> Iterator[Task]:
    return (tasks[number] for batch in batches for number in batch.column(0).to_pylist())


def _pack(messages: Iterable[Message]) -> Batches:
    try:
        for bucket, payload in messages:
            yield _row(bucket, payload)
    except SublinError as error:
        yield _row(DRIVER, error)  # Raised here, it would be retried and then buried in a trace.


def _row(bucket: int, payload: object) -> pa.RecordBatch:
    pickled = pickle.dumps(payload, protocol=5)
    columns = [pa.array([bucket], pa.int64()), pa.array([pickled], pa.binary())]
    return pa.RecordBatch.from_arrays(columns, names=["bucket", "payload"])


def _unpack(batches: Batches) -> Iterator[Message]:
    for batch in batches:
        for bucket, payload in zip(batch.column(0).to_pylist(), batch.column(1), strict=True):
            yield bucket, pickle.loads(payload.as_buffer())

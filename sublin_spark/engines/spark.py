"""The engine that runs in Spark tasks, through the DataFrame API alone.

Spark moves a few large pickled messages rather than many small rows, so the JVM does almost no
work for each edge and the very same Arrow and numpy code serves both engines.
"""

from __future__ import annotations

import pickle
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial, reduce
from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from sublin_spark.engines.base import DRIVER, Message, Readable, Result, Stage, Task
from sublin_spark.engines.chunks import regroup
from sublin_spark.engines.partitioning import keys_for
from sublin_spark.engines.payloads import dumps
from sublin_spark.engines.routing import Address, RoutedFlow, directly, receive
from sublin_spark.errors import SublinError
from sublin_spark.kernels.columns import from_numpy

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_MESSAGES = "bucket long, payload binary, key int"
_BATCH_BYTES = 1 << 20

Batches = Iterator[pa.RecordBatch]
Work = Callable[[Batches], Iterable[Iterable[Message]]]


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
        def work(batches: Batches) -> Iterator[Iterable[Message]]:
            return map(function, _tasks_in(batches, tasks))

        return SparkFlow([_Senders(self._numbers(len(tasks)), work, is_one_task=len(tasks) <= 1)])

    def scan(
        self, function: Callable[[pa.Table], Iterable[Message]], source: Readable, rows: int
    ) -> SparkFlow:
        frame = source.to_spark(self.spark)
        return SparkFlow([_Senders(frame, lambda batches: map(function, regroup(batches, rows)))])

    def frame(
        self, function: Callable[[Task], pa.Table], tasks: Sequence[Task], schema: str
    ) -> DataFrame:
        """The rows that `function` makes of each task, left on the executors."""

        def run(batches: Batches) -> Batches:
            return (b for task in _tasks_in(batches, tasks) for b in function(task).to_batches())

        return self._numbers(len(tasks)).mapInArrow(run, schema)

    def _numbers(self, count: int) -> DataFrame:
        return self.spark.range(0, count, 1, max(count, 1))


class _Senders(NamedTuple):
    frame: DataFrame
    work: Work
    """Gives the messages of each of the tasks that it makes of a partition."""
    is_one_task: bool = False

    def messages(self, address: Address) -> DataFrame:
        work = self.work

        def run(batches: Batches) -> Batches:
            from pyspark import TaskContext

            context = TaskContext.get()
            sender = context.partitionId() if context else 0
            return _pack(m for messages in work(batches) for m in address(sender, messages))

        return self.frame.mapInArrow(run, _MESSAGES)


class SparkFlow(RoutedFlow):
    """Messages as the rows of a lazy DataFrame, which is made once their route is known."""

    def __init__(self, senders: list[_Senders]) -> None:
        self._senders = senders

    def deliver(self, address: Address, stage: Stage, buckets: int) -> SparkFlow:
        first, *others = self._senders
        if buckets == 1 and first.is_one_task and not others:
            return SparkFlow([first._replace(work=partial(_in_place, first.work, address, stage))])

        def work(batches: Batches) -> Iterator[Iterable[Message]]:
            for bucket, messages in groupby(_unpack(batches), key=itemgetter(0)):
                yield receive(stage, bucket, [payload for _, payload in messages])

        delivered = self._messages(address).repartition(max(buckets, 1), "key")
        return SparkFlow([_Senders(delivered.sortWithinPartitions("bucket"), work, buckets <= 1)])

    def merge(self, other: SparkFlow) -> SparkFlow:
        return SparkFlow(self._senders + other._senders)

    def collect(self) -> list[Any]:
        results = [pickle.loads(payload) for _, payload, _ in self._messages(directly).collect()]
        for result in results:
            if isinstance(result, SublinError):
                raise result
        return results

    def frame(self, schema: str) -> DataFrame:
        """The tables that were sent to `DRIVER`, as rows that stay on the executors."""

        def rows(batches: Batches) -> Batches:
            for _, result in _unpack(batches):
                if isinstance(result, SublinError):
                    raise result
                yield from result.to_batches()

        return self._messages(directly).mapInArrow(rows, schema)

    def _messages(self, address: Address) -> DataFrame:
        frames = (senders.messages(address) for senders in self._senders)
        return reduce(lambda one, other: one.unionAll(other), frames)


def _in_place(work: Work, address: Address, stage: Stage, batches: Batches) -> Iterator[Any]:
    """Delivers messages within the one task that makes them."""
    mail = defaultdict(list)
    for messages in work(batches):
        for bucket, payload in address(0, messages):
            mail[bucket].append(payload)
    for bucket in sorted(mail):
        yield receive(stage, bucket, mail.pop(bucket))


def _tasks_in(batches: Batches, tasks: Sequence[Task]) -> Iterator[Task]:
    return (tasks[number] for batch in batches for number in batch.column(0).to_pylist())


def _pack(messages: Iterable[Message]) -> Batches:
    held: list[tuple[int, bytes]] = []
    size = 0
    try:
        for bucket, payload in messages:
            held.append((bucket, dumps(payload)))
            if (size := size + len(held[-1][1])) >= _BATCH_BYTES:
                yield _batch(held)
                held, size = [], 0
    except SublinError as error:
        # Raised here, it would be retried and then buried in a trace.
        held.append((DRIVER, dumps(error)))
    if held:
        yield _batch(held)


def _batch(messages: list[tuple[int, bytes]]) -> pa.RecordBatch:
    buckets = np.array([bucket for bucket, _ in messages], np.int64)
    payloads = pa.array([payload for _, payload in messages], pa.binary())
    columns = [from_numpy(buckets), payloads, from_numpy(keys_for(buckets))]
    return pa.RecordBatch.from_arrays(columns, names=["bucket", "payload", "key"])


def _unpack(batches: Batches) -> Iterator[Message]:
    for batch in batches:
        for bucket, payload in zip(batch.column(0).to_pylist(), batch.column(1), strict=True):
            yield bucket, pickle.loads(payload.as_buffer())

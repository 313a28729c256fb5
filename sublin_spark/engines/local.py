"""The engine that runs on this machine's threads. Arrow and numpy release the interpreter lock."""

from __future__ import annotations

import os
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import pyarrow as pa

from sublin_spark.engines.base import DRIVER, Message, Readable, Result, Stage, Task
from sublin_spark.engines.chunks import regroup

THREADS = min(os.cpu_count() or 1, 16)


class LocalEngine:
    name = "local"

    def map(self, function: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
        if len(tasks) <= 1:
            return [function(task) for task in tasks]
        return list(_in_threads(function, tasks))

    def send(
        self, function: Callable[[Task], Iterable[Message]], tasks: Iterable[Task]
    ) -> LocalFlow:
        buckets = defaultdict(list)
        for messages in _in_threads(lambda task: list(function(task)), tasks):
            for bucket, payload in messages:
                buckets[bucket].append(payload)
        return LocalFlow(self, buckets)

    def scan(
        self, function: Callable[[pa.Table], Iterable[Message]], source: Readable, rows: int
    ) -> LocalFlow:
        return self.send(function, regroup(source.batches(), rows))


class LocalFlow:
    """Messages held in memory. Each bucket is let go as soon as its stage has it."""

    def __init__(self, engine: LocalEngine, buckets: dict[int, list[Any]]) -> None:
        self._engine = engine
        self._buckets = buckets

    def then(self, stage: Stage, buckets: int) -> LocalFlow:
        def deliver(bucket: int) -> Iterable[Message]:
            payloads = self._buckets.pop(bucket)
            return [(DRIVER, p) for p in payloads] if bucket == DRIVER else stage(bucket, payloads)

        return self._engine.send(deliver, sorted(self._buckets))

    def merge(self, other: LocalFlow) -> LocalFlow:
        mine, theirs = self._buckets, other._buckets
        return LocalFlow(
            self._engine, {b: mine.get(b, []) + theirs.get(b, []) for b in mine | theirs}
        )

    def collect(self) -> list[Any]:
        return self._buckets.get(DRIVER, [])


def _in_threads(function: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
    """Like `Executor.map`, but takes tasks only as threads come free."""
    with ThreadPoolExecutor(THREADS) as pool:
        running: deque[Future[Result]] = deque()
        for task in tasks:
            running.append(pool.submit(function, task))
            if len(running) > 2 * THREADS:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()

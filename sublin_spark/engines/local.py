"""The engine that runs on this machine's threads. Arrow and numpy release the interpreter lock."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from functools import partial
from itertools import chain
from typing import Any, TypeAlias

import pyarrow as pa

from sublin_spark.engines.base import DRIVER, Message, Readable, Result, Stage, Task
from sublin_spark.engines.chunks import regroup
from sublin_spark.engines.mailbox import Mailbox
from sublin_spark.engines.payloads import size_of
from sublin_spark.engines.routing import Address, RoutedFlow, combined, receive

THREADS = min(os.cpu_count() or 1, 16)
_LITTLE_BYTES = 1 << 20
_SHARED_BYTES = 16 << 20

Sender: TypeAlias = Callable[[], Iterable[Message]]


class LocalEngine:
    name = "local"

    def map(self, function: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
        if len(tasks) <= 1:
            return [function(task) for task in tasks]
        return list(_in_threads(function, tasks))

    def send(
        self, function: Callable[[Task], Iterable[Message]], tasks: Iterable[Task]
    ) -> LocalFlow:
        return LocalFlow(partial(function, task) for task in tasks)

    def scan(
        self, function: Callable[[pa.Table], Iterable[Message]], source: Readable, rows: int
    ) -> LocalFlow:
        return self.send(function, regroup(source.batches(), rows))


class LocalFlow(RoutedFlow):
    """Tasks that are made and run, once, as their messages are asked for."""

    def __init__(self, senders: Iterator[Sender]) -> None:
        self._senders: Iterator[Sender] | None = senders

    def deliver(self, address: Address, stage: Stage, buckets: int) -> LocalFlow:
        def receivers() -> Iterator[Sender]:
            with closing(Mailbox()) as mailbox:
                for messages, size in self._addressed(address):
                    mailbox.add(messages, size)
                yield from (partial(receive, stage, *mail) for mail in mailbox.drain())

        return LocalFlow(receivers())

    def merge(self, other: LocalFlow) -> LocalFlow:
        return LocalFlow(chain(self._take(), other._take()))

    def collect(self) -> list[Any]:
        made = _in_threads(lambda sender: list(sender()), self._take())
        return [payload for bucket, payload in chain.from_iterable(made) if bucket == DRIVER]

    def _addressed(self, address: Address) -> Iterator[tuple[list[Message], int]]:
        """Batches of messages, with their bytes. Tasks that have little to send share a batch."""

        def run(numbered: tuple[int, Sender]) -> tuple[list[Message], int, bool]:
            number, sender = numbered
            made = list(sender())
            size = sum(size_of(payload) for bucket, payload in made if bucket != DRIVER)
            is_alone = size >= _LITTLE_BYTES
            return list(address(number, made)) if is_alone else made, size, is_alone

        shared: list[Message] = []
        shared_size, sent = 0, _in_threads(run, enumerate(self._take()))
        for number, (messages, size, is_alone) in enumerate(sent):
            if is_alone:
                yield messages, size
                continue
            shared += messages
            if (shared_size := shared_size + size) >= _SHARED_BYTES:
                yield list(address(number, combined(shared))), shared_size
                shared, shared_size = [], 0
        if shared:
            yield list(address(0, combined(shared))), shared_size

    def _take(self) -> Iterator[Sender]:
        senders, self._senders = self._senders, None
        if senders is None:
            raise RuntimeError("A flow runs once, and this one has been used.")
        return senders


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

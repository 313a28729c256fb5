"""What an engine can do."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Protocol, Self, TypeAlias, TypeVar

import pyarrow as pa

Task = TypeVar("Task")
Result = TypeVar("Result")

Message: TypeAlias = tuple[int, Any]
"""A bucket number and anything that can be pickled, usually an Arrow table."""
Stage: TypeAlias = Callable[[int, list[Any]], Iterable[Message]]
"""Takes a bucket's number and all that was sent to it, in no set order, and sends more.

Rows that were `spread` arrive in any number of tables.
"""

DRIVER = -1
"""The bucket for results. What any stage sends there comes out of `Flow.collect`."""


class Readable(Protocol):
    """Rows that either engine can read."""

    def batches(self) -> Iterator[pa.RecordBatch]: ...

    def to_spark(self, spark: Any) -> Any: ...


class Flow(Protocol):
    """Messages on their way to buckets. Nothing runs before `collect`, and a flow runs once."""

    def then(self, stage: Stage, buckets: int, *, rows: int = ...) -> Flow:
        """Delivers the messages, and runs `stage` on each bucket, in about `buckets` tasks.

        `rows` is roughly how many one task sends, if that is known.
        """

    def merge(self, other: Self) -> Flow:
        """The messages of both flows."""

    def collect(self) -> list[Any]:
        """Runs the flow, and returns all that was sent to `DRIVER`, in no set order."""


class Engine(Protocol):
    """Runs functions that can be pickled. A task may run twice, so it must be safe to repeat.

    A `SublinError` raised in a task reaches the caller as itself.
    """

    @property
    def name(self) -> str: ...

    def map(self, function: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
        """Runs `function` on every task, in one job, and returns the results in order."""

    def send(self, function: Callable[[Task], Iterable[Message]], tasks: Sequence[Task]) -> Flow:
        """Starts a flow with the messages that `function` makes of each task."""

    def scan(
        self, function: Callable[[pa.Table], Iterable[Message]], source: Readable, rows: int
    ) -> Flow:
        """Starts a flow with the messages that `function` makes of `source`, `rows` at a time."""

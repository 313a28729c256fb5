"""Holds a local shuffle's messages: in memory up to a limit, and the rest in a temporary file."""

from __future__ import annotations

import pickle
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import IO, Any

from sublin_spark.engines.base import DRIVER, Message
from sublin_spark.engines.payloads import dumps
from sublin_spark.errors import UnsupportedError

MEMORY_BYTES = 1 << 30


class Mailbox:
    """Filled, then emptied, by one thread. The file has no name, so even a kill leaves nothing."""

    def __init__(self) -> None:
        self._held: dict[int, list[Any]] = defaultdict(list)
        self._spilled: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._room = MEMORY_BYTES
        self._file: IO[bytes] | None = None

    def add(self, messages: Iterable[Message], size: int) -> None:
        """Takes a task's messages, of about `size` bytes. They may be slices of one table."""
        self._room -= size
        for bucket, payload in messages:
            if self._room >= 0 or bucket == DRIVER:
                self._held[bucket].append(payload)
            else:
                self._spill(bucket, payload)

    def drain(self) -> Iterator[tuple[int, list[Any]]]:
        """Each bucket with its payloads, which are then let go."""
        for bucket in sorted(self._held.keys() | self._spilled.keys()):
            spans = self._spilled.pop(bucket, [])
            yield bucket, self._held.pop(bucket, []) + [self._read(*span) for span in spans]

    def close(self) -> None:
        if self._file:
            self._file.close()

    def _spill(self, bucket: int, payload: object) -> None:
        try:
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            self._spilled[bucket].append((self._file.tell(), self._file.write(dumps(payload))))
            self._file.flush()
        except OSError as error:
            raise UnsupportedError(
                f"The local engine cannot spill to {tempfile.gettempdir()}: {error}. Set TMPDIR "
                "to a folder with more room, or use Spark."
            ) from error

    def _read(self, offset: int, length: int) -> Any:
        assert self._file is not None
        self._file.seek(offset)
        return pickle.loads(self._file.read(length))

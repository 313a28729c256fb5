"""What every kind of storage can do."""

from __future__ import annotations

import posixpath
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    import pyarrow.fs as pafs


@dataclass(frozen=True)
class Entry:
    """One item of a listing."""

    name: str
    """The path below the folder that was listed."""
    is_folder: bool
    size: int
    modified: float
    """Seconds since the epoch."""


class Storage(Protocol):
    """Files named by paths. `Location` documents each method."""

    def arrow(self) -> pafs.FileSystem: ...

    def stat(self, path: str) -> Entry | None: ...

    def list(self, path: str, recursive: bool) -> Sequence[Entry]: ...

    def files(self, path: str) -> Sequence[Entry]: ...

    def read(self, path: str) -> bytes: ...

    def read_ranges(self, path: str, ranges: Sequence[tuple[int, int]]) -> Sequence[bytes]: ...

    def write(self, path: str, data: bytes | memoryview, *, durable: bool = True) -> None:
        """A file that is not `durable` need not outlast a power cut."""

    def publish(self, path: str, data: bytes) -> None:
        """Like `write`, but no reader sees a part of the file."""

    def create(self, path: str, data: bytes) -> bool: ...

    def delete(self, path: str) -> None: ...


def draft_of(path: str) -> str:
    """A new hidden path beside `path`. Its name says what it was for, if it is left behind."""
    folder, name = posixpath.split(path)
    return posixpath.join(folder, f".{name.lstrip('.')}.{uuid.uuid4().hex}")

"""Files that the operating system serves: disks, and mounts such as /Volumes."""

from __future__ import annotations

import contextlib
import os
import shutil
import stat
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, BinaryIO

from sublin_spark.filesystem.base import Entry, draft_of
from sublin_spark.filesystem.election import create_by_election
from sublin_spark.filesystem.ranges import read_concurrently

if TYPE_CHECKING:
    import pyarrow.fs as pafs

_ABSENT = (FileNotFoundError, NotADirectoryError)


class Disk:
    def arrow(self) -> pafs.FileSystem:
        import pyarrow.fs as pafs

        return pafs.LocalFileSystem()

    def stat(self, path: str) -> Entry | None:
        try:
            status = os.stat(path)
        except _ABSENT:
            return None
        is_folder = stat.S_ISDIR(status.st_mode)
        size = 0 if is_folder else status.st_size
        return Entry(os.path.basename(path), is_folder, size, status.st_mtime)

    def list(self, path: str, recursive: bool) -> Sequence[Entry]:
        return list(self._walk(path, "", recursive))

    def files(self, path: str) -> Sequence[Entry]:
        return [entry for entry in self._walk(path, "", False) if not entry.is_folder]

    def _walk(self, folder: str, prefix: str, recursive: bool) -> Iterator[Entry]:
        try:
            names = os.listdir(folder)
        except _ABSENT:
            return
        for name in names:
            path = os.path.join(folder, name)
            if entry := self.stat(path):
                yield Entry(prefix + name, entry.is_folder, entry.size, entry.modified)
                if recursive and entry.is_folder:
                    yield from self._walk(path, f"{prefix}{name}/", recursive)

    def read(self, path: str) -> bytes:
        with open(path, "rb") as file:
            return file.read()

    def read_ranges(self, path: str, ranges: Sequence[tuple[int, int]]) -> Sequence[bytes]:
        with open(path, "rb", buffering=0) as file:
            return [_read_at(file.fileno(), offset, length) for offset, length in ranges]

    def write(self, path: str, data: bytes | memoryview, *, durable: bool = True) -> None:
        os.makedirs(os.path.dirname(path), exist_ok=True)
        with open(path, "wb") as file:
            file.write(data)
            if durable:
                self._settle(file)

    def _settle(self, file: BinaryIO) -> None:
        """After a power cut, a manifest must not name data that never reached the disk."""
        file.flush()
        os.fsync(file.fileno())

    def publish(self, path: str, data: bytes) -> None:
        with self._draft(path, data) as draft:
            os.replace(draft, path)

    def create(self, path: str, data: bytes) -> bool:
        with self._draft(path, data) as draft:
            try:
                os.link(draft, path)
            except FileExistsError:
                return False
            except OSError:  # each kind of mount has its own word for "no hard links"
                return create_by_election(self, path, data)
        return True

    @contextlib.contextmanager
    def _draft(self, path: str, data: bytes) -> Iterator[str]:
        draft = draft_of(path)
        try:
            self.write(draft, data)
            yield draft
        finally:
            self.delete(draft)

    def delete(self, path: str) -> None:
        with contextlib.suppress(*_ABSENT):
            (shutil.rmtree if stat.S_ISDIR(os.lstat(path).st_mode) else os.unlink)(path)


class Mount(Disk):
    """An object store behind a path: reads are slow, and a file appears when it is closed."""

    def read_ranges(self, path: str, ranges: Sequence[tuple[int, int]]) -> Sequence[bytes]:
        with open(path, "rb", buffering=0) as file:
            return read_concurrently(lambda *span: _read_at(file.fileno(), *span), ranges)

    def _settle(self, file: BinaryIO) -> None:
        """Closing the file uploads it."""

    def publish(self, path: str, data: bytes) -> None:
        self.write(path, data)

    def create(self, path: str, data: bytes) -> bool:
        return create_by_election(self, path, data)


def _read_at(descriptor: int, offset: int, length: int) -> bytes:
    """One system call may return less than there is: Linux stops at 2 GB, and mounts sooner."""
    data = os.pread(descriptor, length, offset)
    while len(data) < length:
        if not (more := os.pread(descriptor, length - len(data), offset + len(data))):
            break
        data += more
    return data

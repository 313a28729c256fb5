"""A file or folder, named by a string that is safe to send to a task."""

from __future__ import annotations

import os
import posixpath
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from sublin_spark.errors import UnsupportedError
from sublin_spark.filesystem.address import MOUNTS, Address, resolve
from sublin_spark.filesystem.base import Entry, Storage
from sublin_spark.filesystem.local import Disk, Mount

if TYPE_CHECKING:
    import pyarrow.fs as pafs

    from sublin_spark.filesystem.remote import ObjectStore

_BEYOND_DELTALAKE = re.compile(r"[\[\]|\\]|%[0-9A-Fa-f]{2}")
"""deltalake panics on these, or takes them for another folder."""


@dataclass(frozen=True)
class Location:
    """A file or folder. A missing file raises `FileNotFoundError`, and other faults `OSError`."""

    uri: str

    @classmethod
    def of(cls, path: str | os.PathLike[str]) -> Location:
        """Resolves what a user typed, so that it means the same in every process."""
        return cls(resolve(os.fspath(path)))

    def __truediv__(self, name: str) -> Location:
        path, query = self._split()
        return Location(f"{path.removesuffix('/')}/{name}{query}")

    def __str__(self) -> str:
        return self.uri

    @property
    def is_local(self) -> bool:
        """Whether `uri` is a path that the operating system can open."""
        return os.path.isabs(self.uri)

    @property
    def name(self) -> str:
        return posixpath.basename(self._split()[0])

    @property
    def parent(self) -> Location:
        path, query = self._split()
        return Location(posixpath.dirname(path) + query)

    @property
    def spark_uri(self) -> str:
        """The same place as Spark's readers and writers name it."""
        path, _ = self._split()
        if path.startswith("/dbfs/"):
            return f"dbfs:{path.removeprefix('/dbfs')}"
        # To Spark, a bare path is on the cluster's default filesystem, such as HDFS.
        return f"file:{path}" if self.is_local and not path.startswith(MOUNTS) else path

    def deltalake(self) -> tuple[str, dict[str, str]]:
        """The same place as the deltalake package names it, and its `storage_options`."""
        if odd := _BEYOND_DELTALAKE.search(self._split()[0]):
            raise UnsupportedError(
                f"Without Spark, a Delta table's path cannot hold {odd[0]!r}, as {self} does. "
                "Use another folder, or a SparkSession with Delta."
            )
        return self._split()[0], {} if self.is_local else dict(self._remote()[0].settings)

    def arrow(self) -> tuple[pafs.FileSystem, str]:
        """The filesystem, and the path within it. Its `open_input_file` retries as `read` does."""
        storage, path = self._storage()
        return storage.arrow(), path

    def stat(self) -> Entry | None:
        """What is here, if anything."""
        storage, path = self._storage()
        return storage.stat(path)

    def list(self, *, recursive: bool = False) -> Sequence[Entry]:
        """What this folder holds, by name; nothing if it does not exist."""
        storage, path = self._storage()
        return sorted(storage.list(path, recursive), key=lambda entry: entry.name)

    def files(self) -> Sequence[Entry]:
        """The files directly in this folder. On Google Cloud this is far cheaper than `list`."""
        storage, path = self._storage()
        return sorted(storage.files(path), key=lambda entry: entry.name)

    def read(self) -> bytes:
        storage, path = self._storage()
        return storage.read(path)

    def read_ranges(self, ranges: Sequence[tuple[int, int]]) -> Sequence[bytes]:
        """Reads exactly these (offset, length) ranges. One past the file's end comes back short."""
        storage, path = self._storage()
        return storage.read_ranges(path, ranges)

    def write(self, data: bytes | memoryview, *, durable: bool = True) -> None:
        """Writes a whole file in one go, making its folder if need be."""
        storage, path = self._storage()
        storage.write(path, data, durable=durable)

    def create(self, data: bytes) -> bool:
        """Writes a file that appears whole or not at all, unless it exists. True if it did.

        Of several callers with different data, at most one succeeds. If this raises, or the process
        dies, the outcome is unknown: the next caller may finish the write, and be told False.
        """
        storage, path = self._storage()
        return storage.create(path, data)

    def delete(self) -> None:
        """Removes this file, or this folder with all that it holds, if it exists."""
        storage, path = self._storage()
        storage.delete(path)

    def _split(self) -> tuple[str, str]:
        """The URI before its options, and the options with their question mark."""
        path, mark, query = (self.uri, "", "") if self.is_local else self.uri.partition("?")
        return path, mark + query

    def _storage(self) -> tuple[Storage, str]:
        if self.is_local:
            return Mount() if self.uri.startswith(MOUNTS) else Disk(), self.uri
        return self._remote()

    def _remote(self) -> tuple[ObjectStore, str]:
        from sublin_spark.filesystem.clients import connect

        address = Address.parse(self.uri)
        return connect(address), address.path

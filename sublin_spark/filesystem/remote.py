"""Object stores and HDFS, through pyarrow."""

from __future__ import annotations

import contextlib
import posixpath
from collections.abc import Mapping, Sequence

import pyarrow as pa
import pyarrow.fs as pafs

from sublin_spark.filesystem.base import Entry, draft_of
from sublin_spark.filesystem.conditional import Put, create_conditionally
from sublin_spark.filesystem.election import create_by_election
from sublin_spark.filesystem.ranges import read_concurrently
from sublin_spark.filesystem.retries import retried


class ObjectStore:
    """A file appears whole, and a folder is only the start of some files' names."""

    def __init__(
        self,
        filesystem: pafs.FileSystem,
        put_if_absent: Put | None = None,
        settings: Mapping[str, str] | None = None,
    ) -> None:
        self._filesystem = filesystem
        self.put_if_absent = put_if_absent
        self.settings = dict(settings or {})
        """What brings deltalake to the same server as pyarrow."""

    def arrow(self) -> pafs.FileSystem:
        return _RetriedFileSystem("", self._filesystem)

    def stat(self, path: str) -> Entry | None:
        info = retried(lambda: self._filesystem.get_file_info(path))
        return None if info.type == pafs.FileType.NotFound else _entry(info, info.base_name)

    def list(self, path: str, recursive: bool) -> Sequence[Entry]:
        return self._listing(path, recursive)

    def files(self, path: str) -> Sequence[Entry]:
        return [entry for entry in self._listing(path, False) if not entry.is_folder]

    def read(self, path: str) -> bytes:
        with contextlib.closing(_RetriedFile(self._filesystem, path)) as file:
            return file.read()

    def read_ranges(self, path: str, ranges: Sequence[tuple[int, int]]) -> Sequence[bytes]:
        with contextlib.closing(_RetriedFile(self._filesystem, path)) as file:
            return read_concurrently(file.read_range, ranges)

    def write(self, path: str, data: bytes | memoryview, *, durable: bool = True) -> None:
        def upload() -> None:
            with self._filesystem.open_output_stream(path, compression=None) as file:
                file.write(data)

        retried(upload)

    def publish(self, path: str, data: bytes) -> None:
        self.write(path, data)

    def create(self, path: str, data: bytes) -> bool:
        if self.put_if_absent is None:
            return create_by_election(self, path, data)
        return create_conditionally(self, self.put_if_absent, path, data)

    def delete(self, path: str) -> None:
        if entry := self.stat(path):
            remove = (
                self._filesystem.delete_dir if entry.is_folder else self._filesystem.delete_file
            )
            with contextlib.suppress(FileNotFoundError):
                retried(lambda: remove(path))

    def _listing(self, path: str, recursive: bool) -> Sequence[Entry]:
        selector = pafs.FileSelector(path, allow_not_found=True, recursive=recursive)
        infos = retried(lambda: self._filesystem.get_file_info(selector))
        return [_entry(info, info.path[len(path) :].strip("/")) for info in infos]


class GoogleStore(ObjectStore):
    """pyarrow lists only the folders that have a marker object, so files' names give the rest."""

    def list(self, path: str, recursive: bool) -> Sequence[Entry]:
        entries = {entry.name: entry for entry in self._listing(path, True)}
        for name in tuple(entries):
            while (name := posixpath.dirname(name)) and name not in entries:
                entries[name] = Entry(name, True, 0, 0)
        return [entry for name, entry in entries.items() if recursive or "/" not in name]


class FileService(ObjectStore):
    """HDFS and Azure show a file as soon as it is opened, so a finished draft takes its place."""

    def publish(self, path: str, data: bytes) -> None:
        draft = draft_of(path)
        self.write(draft, data)
        try:
            retried(lambda: self._filesystem.move(draft, path))
        except NotImplementedError:
            # Azure cannot rename without a hierarchical namespace, but its servers can copy.
            retried(lambda: self._filesystem.copy_file(draft, path))
            self.delete(draft)
        except OSError:
            # HDFS will not rename over a file. All who publish one path publish the same bytes.
            self.delete(draft)
            if not self.stat(path) or self.read(path) != data:
                raise


class _RetriedFileSystem(pafs.SubTreeFileSystem):  # type: ignore[misc]
    def open_input_file(self, path: str) -> pa.NativeFile:
        return pa.PythonFile(_RetriedFile(self.base_fs, path), mode="r")


class _RetriedFile:
    """Every read of remote storage goes through one of these."""

    def __init__(self, filesystem: pafs.FileSystem, path: str) -> None:
        self._file = retried(lambda: filesystem.open_input_file(path))
        self._size: int = retried(self._file.size)
        self._position = 0

    def read_range(self, offset: int, length: int) -> bytes:
        length = min(length, self._size - offset)
        return retried(lambda: bytes(self._file.read_at(length, offset))) if length > 0 else b""

    def read(self, size: int = -1) -> bytes:
        data = self.read_range(self._position, self._size if size < 0 else size)
        self._position += len(data)
        return data

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    @property
    def closed(self) -> bool:
        return bool(self._file.closed)

    def close(self) -> None:
        self._file.close()


def _entry(info: pafs.FileInfo, name: str) -> Entry:
    is_folder = info.type == pafs.FileType.Directory
    return Entry(name, is_folder, info.size or 0, (info.mtime_ns or 0) / 1e9)

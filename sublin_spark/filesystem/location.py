"""A file or folder, named by a string that is safe to send to a task."""

from __future__ import annotations

import contextlib
import os
import uuid
from collections.abc import Sequence
from dataclasses import dataclass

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


@dataclass(frozen=True)
class Location:
    """A file or folder. A missing file raises `FileNotFoundError`, and other faults `OSError`."""

    uri: str

    @classmethod
    def of(cls, path: str | os.PathLike[str]) -> Location:
        """Resolves what a user typed, so that it means the same in every process."""
        text = os.fspath(path)
        return cls(text.rstrip("/") if "://" in text else os.path.abspath(os.path.expanduser(text)))

    def __truediv__(self, name: str) -> Location:
        return Location(f"{self.uri}/{name}")

    def __str__(self) -> str:
        return self.uri

    @property
    def spark_uri(self) -> str:
        """The same place as Spark's readers and writers name it."""
        return self.uri

    def arrow(self) -> tuple[pafs.FileSystem, str]:
        """The filesystem, and the path within it."""
        if "://" not in self.uri:
            return pafs.LocalFileSystem(), self.uri
        filesystem, path = pafs.FileSystem.from_uri(self.uri)
        return filesystem, path

    def stat(self) -> Entry | None:
        """What is here, if anything."""
        filesystem, path = self.arrow()
        info = filesystem.get_file_info(path)
        return None if info.type == pafs.FileType.NotFound else _entry(info, info.base_name)

    def list(self, *, recursive: bool = False) -> Sequence[Entry]:
        """What this folder holds, by name; nothing if it does not exist."""
        filesystem, path = self.arrow()
        selector = pafs.FileSelector(path, allow_not_found=True, recursive=recursive)
        infos = sorted(filesystem.get_file_info(selector), key=lambda info: info.path)
        return [_entry(info, info.path[len(path) :].lstrip("/")) for info in infos]

    def read(self) -> bytes:
        filesystem, path = self.arrow()
        with filesystem.open_input_file(path) as file:
            return bytes(file.read())

    def read_ranges(self, ranges: Sequence[tuple[int, int]]) -> Sequence[bytes]:
        """Reads exactly these (offset, length) ranges. One past the file's end comes back short."""
        filesystem, path = self.arrow()
        with filesystem.open_input_file(path) as file:
            size = file.size()
            return [file.read_at(length, min(offset, size)) for offset, length in ranges]

    def write(self, data: bytes | memoryview) -> None:
        """Writes a whole file in one go, making its folder if need be."""
        filesystem, path = self.arrow()
        filesystem.create_dir(path.rpartition("/")[0])
        with filesystem.open_output_stream(path, compression=None) as file:
            file.write(data)

    def create(self, data: bytes) -> bool:
        """Writes a file that appears whole or not at all, unless it exists. True if it did.

        Of several callers at once, at most one succeeds.
        """
        folder, _, name = self.uri.rpartition("/")
        draft = Location(folder) / f".{name}.{uuid.uuid4().hex}"
        draft.write(data)
        try:
            os.link(draft.uri, self.uri)
        except FileExistsError:
            return False
        finally:
            draft.delete()
        return True

    def delete(self) -> None:
        """Removes this file, or this folder with all that it holds, if it exists."""
        filesystem, path = self.arrow()
        entry = self.stat()
        with contextlib.suppress(FileNotFoundError):
            if entry is not None:
                (filesystem.delete_dir if entry.is_folder else filesystem.delete_file)(path)


def _entry(info: pafs.FileInfo, name: str) -> Entry:
    is_folder = info.type == pafs.FileType.Directory
    return Entry(name, is_folder, info.size or 0, (info.mtime_ns or 0) / 1e9)

"""Object stores and HDFS, through pyarrow. Credentials come from each process's environment."""

from __future__ import annotations

import contextlib
import functools
import os
from collections.abc import Sequence
from datetime import timedelta

import pyarrow.fs as pafs

from sublin_spark.errors import UnsupportedError
from sublin_spark.filesystem.address import Address
from sublin_spark.filesystem.base import Entry, draft_of
from sublin_spark.filesystem.election import create_by_election
from sublin_spark.filesystem.ranges import read_concurrently
from sublin_spark.filesystem.retries import retried

_CLOUD_VARIABLES = ("AWS_", "AZURE_", "GOOGLE_")


class ObjectStore:
    """A file appears whole, and a folder is only the start of some files' names."""

    def __init__(self, filesystem: pafs.FileSystem) -> None:
        self._filesystem = filesystem

    def arrow(self) -> pafs.FileSystem:
        return self._filesystem

    def stat(self, path: str) -> Entry | None:
        info = retried(lambda: self._filesystem.get_file_info(path))
        return None if info.type == pafs.FileType.NotFound else _entry(info, info.base_name)

    def list(self, path: str, recursive: bool) -> Sequence[Entry]:
        selector = pafs.FileSelector(path, allow_not_found=True, recursive=recursive)
        infos = retried(lambda: self._filesystem.get_file_info(selector))
        return [_entry(info, info.path[len(path) :].strip("/")) for info in infos]

    def read(self, path: str) -> bytes:
        with retried(lambda: self._filesystem.open_input_file(path)) as file:
            return retried(lambda: bytes(file.read_at(file.size(), 0)))

    def read_ranges(self, path: str, ranges: Sequence[tuple[int, int]]) -> Sequence[bytes]:
        with retried(lambda: self._filesystem.open_input_file(path)) as file:
            size = file.size()

            def read(offset: int, length: int) -> bytes:
                if offset >= size:
                    return b""
                return retried(lambda: bytes(file.read_at(min(length, size - offset), offset)))

            return read_concurrently(read, ranges)

    def write(self, path: str, data: bytes | memoryview) -> None:
        def upload() -> None:
            with self._filesystem.open_output_stream(path, compression=None) as file:
                file.write(data)

        retried(upload)

    def publish(self, path: str, data: bytes) -> None:
        self.write(path, data)

    def create(self, path: str, data: bytes) -> bool:
        return create_by_election(self, path, data)

    def delete(self, path: str) -> None:
        if entry := self.stat(path):
            remove = (
                self._filesystem.delete_dir if entry.is_folder else self._filesystem.delete_file
            )
            with contextlib.suppress(FileNotFoundError):
                retried(lambda: remove(path))


class FileService(ObjectStore):
    """HDFS and Azure Data Lake show a file as soon as it is opened, but rename atomically."""

    def publish(self, path: str, data: bytes) -> None:
        draft = draft_of(path)
        self.write(draft, data)
        try:
            retried(lambda: self._filesystem.move(draft, path))
        except OSError:
            # HDFS will not rename over a file. All who publish one path publish the same bytes.
            self.delete(draft)
            if not self.stat(path):
                raise


def connect(address: Address) -> ObjectStore:
    """The storage that holds `address`. A client is kept until the credentials change."""
    variables = tuple((k, os.environ[k]) for k in os.environ if k.startswith(_CLOUD_VARIABLES))
    return _connect(address.service, address.authority, address.options, variables)


@functools.lru_cache(maxsize=16)
def _connect(
    service: str, authority: str, options: tuple[tuple[str, str], ...], _variables: object
) -> ObjectStore:
    try:
        if service == "s3":
            return ObjectStore(_s3(authority, dict(options)))
        if service == "gs":
            # Left alone, this client retries for a quarter of an hour.
            return ObjectStore(pafs.GcsFileSystem(retry_time_limit=timedelta(seconds=15)))
        if service == "hdfs":
            return FileService(pafs.HadoopFileSystem.from_uri(f"hdfs://{authority or 'default'}"))
        account = authority.partition("@")[2].partition(".")[0]
        key = os.environ.get("AZURE_STORAGE_ACCOUNT_KEY")
        return FileService(pafs.AzureFileSystem(account, account_key=key))
    except (ImportError, AttributeError) as error:
        raise UnsupportedError(
            f"This pyarrow cannot open {service}:// locations. Install pyarrow 16 or later."
        ) from error


def _s3(bucket: str, options: dict[str, str]) -> pafs.FileSystem:
    environment = os.environ.get
    endpoint = (
        options.get("endpoint_override")
        or environment("AWS_ENDPOINT_URL_S3")
        or environment("AWS_ENDPOINT_URL")
    )
    region = options.get("region")
    if not (region or endpoint):
        with contextlib.suppress(OSError):
            region = pafs.resolve_s3_region(bucket)
    return pafs.S3FileSystem(
        region=region or environment("AWS_REGION") or environment("AWS_DEFAULT_REGION"),
        endpoint_override=endpoint,
        scheme=options.get("scheme"),
        connect_timeout=10,
        request_timeout=60,
    )


def _entry(info: pafs.FileInfo, name: str) -> Entry:
    is_folder = info.type == pafs.FileType.Directory
    return Entry(name, is_folder, info.size or 0, (info.mtime_ns or 0) / 1e9)

"""Tells what a source is, and which files it is made of."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Literal, TypeAlias

import pyarrow as pa

from sublin_spark.engines.session import active_session
from sublin_spark.errors import InputError, SublinError
from sublin_spark.filesystem import Location

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

Kind: TypeAlias = Literal["text", "parquet", "delta", "catalog", "spark", "memory"]

_IDENTIFIER = r"(?:\w+|`[^`]+`)"
_FILE_ENDING = re.compile(
    r"\.(txt|text|csv|tsv|tab|psv|dat|el|edgelist|mtx|mmio|json|jsonl|ndjson|parquet|pq|delta"
    r"|gz|bz2|xz|zst|zip|xlsx?)$",
    re.IGNORECASE,
)
_NOT_DATA = re.compile(r"(readme|licen[cs]e)(\.\w+)?|.*\.(md|crc)|.*_\$folder\$", re.IGNORECASE)
_TABLE_LOGS = ("_delta_log", ".hoodie")


@dataclass(frozen=True)
class File:
    location: Location
    size: int
    folders: tuple[str, ...] = ()
    """The folders between the path that was given and this file."""


def kind_of(source: object, spark: SparkSession | None = None) -> Kind:
    """What `source` is. Files are told apart by their content, not by their names."""
    if any(base.__module__.startswith("pyspark.sql") for base in type(source).__mro__):
        return "spark"
    if not isinstance(source, str | os.PathLike):
        if isinstance(source, Iterable) or hasattr(source, "__arrow_c_stream__"):
            return "memory"
        raise InputError(
            f"Cannot read edges from a {type(source).__name__}. Give a path, a table's name, a "
            "DataFrame or an Arrow table."
        )
    if not os.fspath(source):
        raise InputError("The path is empty. Give a file, a folder or a table's name.")
    location = Location.of(source)
    with reading(location):
        entry = location.stat()
        if entry is None and isinstance(source, str) and _is_table_name(source, spark):
            return "catalog"
        if entry and entry.is_folder and (location / "_delta_log").stat():
            return "delta"
        first = list_files(location)[0]
        is_parquet = first.size > 4 and first.location.read_ranges([(0, 5)])[0] in _PARQUET_STARTS
    return "parquet" if is_parquet or first.location.name.endswith(".parquet") else "text"


_PARQUET_STARTS = {b"PAR1" + bytes([byte]) for byte in range(32) if byte not in b"\t\r\n"}
"""Parquet's mark and a byte that is not text, since PAR1 is also the name of a gene."""


def _is_table_name(text: str, spark: SparkSession | None) -> bool:
    if not re.fullmatch(rf"{_IDENTIFIER}(\.{_IDENTIFIER}){{0,2}}", text):
        return False
    if spark or active_session():
        return not _FILE_ENDING.search(text)
    # One word is more likely a mistyped path, and not worth starting Spark for.
    return "." in text and not _FILE_ENDING.search(text)


def list_files(location: Location) -> list[File]:
    """The data files that a file, a folder or a glob stands for: at least one, in name order."""
    with reading(location):
        entry = location.stat()
        if entry and not entry.is_folder:
            return [File(location, entry.size)]
        root, pattern = (location, []) if entry else _split_glob(location)
        entries = root.list(recursive=len(pattern) != 1 or pattern == ["**"])
        if len(pattern) == 1 and any(e.is_folder and _matches([e.name], pattern) for e in entries):
            entries = root.list(recursive=True)
        table = root
        while "=" in table.name:
            table = table.parent
        if table != root and (table / "_delta_log").stat():
            raise _inside_table(location, table)
    files = []
    for entry in entries:
        *folders, name = steps = entry.name.split("/")
        if name in _TABLE_LOGS and (not folders or _matches(folders, pattern[: len(folders)])):
            raise _inside_table(location, (root / entry.name).parent)
        hidden = any(step[0] == "." or (step[0] == "_" and "=" not in step) for step in steps)
        is_data = not (entry.is_folder or hidden or _NOT_DATA.fullmatch(name))
        if is_data and _matches(steps, pattern):
            files.append(File(root / entry.name, entry.size, tuple(folders)))
    if not files:
        problem = "No file matches" if pattern else "There are no data files in"
        raise InputError(f"{problem} {location}. Check the path.")
    return [file for file in files if file.size] or files[:1]


def _inside_table(location: Location, table: Location) -> InputError:
    return InputError(
        f"{location} takes files from the table at {table}, and some may hold deleted rows. Give "
        "that table's own folder or its name."
    )


def _split_glob(location: Location) -> tuple[Location, list[str]]:
    """The folder above the first wildcard, and the steps from there on."""
    above = location
    steps: list[str] = []
    found = None
    while above.name:
        steps.insert(0, above.name)
        if re.search(r"[*?\[]", above.name) and not above.stat():
            found = above.parent, steps.copy()
        above = above.parent
    if found:
        return found
    raise InputError(
        f"There is no file or folder at {location}. Check the path, or for a table in a catalog "
        "give its name as schema.table."
    )


def _matches(steps: list[str], pattern: list[str]) -> bool:
    """Whether a path, or a folder above it, matches a glob."""
    if not pattern:
        return True
    if pattern[0] == "**":
        return any(_matches(steps[skip:], pattern[1:]) for skip in range(len(steps)))
    return bool(steps) and fnmatchcase(steps[0], pattern[0]) and _matches(steps[1:], pattern[1:])


@contextmanager
def reading(location: Location) -> Iterator[None]:
    """Reports a fault in reading as bad input, with the file's name."""
    try:
        yield
    except SublinError:
        raise
    except (OSError, pa.ArrowInvalid) as error:
        raise InputError(
            f"Cannot read {location}: {str(error).rstrip('.')}. Check that it is complete and "
            "that you may read it."
        ) from error


@contextmanager
def opened(location: Location) -> Iterator[pa.NativeFile]:
    with reading(location):
        filesystem, path = location.arrow()
        with filesystem.open_input_file(path) as file:
            yield file

"""Writes one data file, and says what the index must know about it."""

from __future__ import annotations

import uuid
import zlib

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sublin_spark.backends.store.parquet.index import Index, encode, is_stored_as_integer
from sublin_spark.filesystem import Location
from sublin_spark.kernels.arrays import Bools, Ints, offsets_of, run_starts


def write_file(
    folder: Location,
    number: int,
    table: pa.Table,
    keys: Ints,
    *,
    least_rows: int,
    aligned: bool = False,
    new_items: Bools | None = None,
) -> Index:
    """Writes `table`, whose `keys` ascend, as file `number` of `folder`.

    Each key gets a row group, but keys share one until it has about `least_rows` rows. If
    `aligned`, the groups of similar files start at the same keys.
    `new_items` marks the rows that are not parallel to the row before.
    """
    starts = np.flatnonzero(run_starts(keys))
    if aligned:
        starts = _aligned(keys[starts], starts, len(table), least_rows)
    else:
        starts = starts[run_starts(starts // max(least_rows, 1))]
    bounds = np.r_[starts, len(table)]
    rows = np.diff(bounds)
    groups = [table.slice(start, count) for start, count in zip(starts, rows, strict=True)]
    data = encode(groups, dictionary=[f.name for f in table.schema if _repeats(f, table[f.name])])

    # A fresh name for each attempt: a retried task must not truncate what its twin has finished.
    name = f"part-{number:06d}-{uuid.uuid4().hex[:8]}.parquet"
    (folder / name).write(data)
    items = rows if new_items is None else np.diff(offsets_of(new_items)[bounds])
    offsets, sizes, checksums = _chunks(data)
    files = np.full(len(rows), name, dtype=object)
    return Index(files, keys[starts], keys[bounds[1:] - 1], rows, items, offsets, sizes, checksums)


def _aligned(keys: Ints, starts: Ints, rows: int, least_rows: int) -> Ints:
    """Halves the range of keys again and again, wherever it has twice `least_rows`.

    `starts` are the first rows of the distinct `keys`.
    """
    bits = np.frexp(keys[1:] ^ keys[:-1])[1]  # Of the least such range that holds both neighbours.
    lows, bounds = keys[1:] >> bits << bits, np.r_[starts, rows]
    first, stop = (bounds[np.searchsorted(keys, ends)] for ends in (lows, lows + (1 << bits)))
    return np.asarray(np.r_[0, starts[1:][stop - first >= 2 * least_rows]])


def _repeats(field: pa.Field, values: pa.ChunkedArray) -> bool:
    """Whether a column gets a dictionary. Only kept ones may, and they alone are nullable.

    One number throughout, such as a night's date, is smaller and quicker without.
    """
    import pyarrow.compute as pc

    if field.nullable and is_stored_as_integer(field.type):
        extremes = pc.min_max(values)
        return bool(extremes["min"] != extremes["max"])
    return bool(field.nullable)


def _chunks(data: bytes) -> tuple[Ints, Ints, Ints]:
    """The offset, size and checksum of every column chunk."""
    metadata = pq.read_metadata(pa.BufferReader(data))
    view, found = memoryview(data), []
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        for chunk in map(group.column, range(metadata.num_columns)):
            offset = chunk.dictionary_page_offset or chunk.data_page_offset
            size = chunk.total_compressed_size
            found.append((offset, size, zlib.crc32(view[offset : offset + size])))
    offsets, sizes, checksums = np.array(found, np.int64).T.reshape(3, -1, metadata.num_columns)
    return offsets, sizes, checksums

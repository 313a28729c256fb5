"""The index of a table: where each row group is, which keys it holds, and its checksums.

Reads never touch a data file's footer, which would cost more than a small sample does. Instead,
`_index/TABLE.parquet` has one short row for each row group:

    file            the file's name in its first row group, and empty in the others
    first, span     the group holds blocks, or ranges of hashes, from `first` to `first + span`
    rows, repeats   its rows, and in `shuffled` how many of them repeat the edge before
    gap_N, size_N   column N's chunk starts `gap` bytes after the last chunk, or the file's start
    crc_N           the chunk's CRC-32

The manifest holds each index's CRC-32, and its own.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sublin_spark.kernels.arrays import Floats, Ids, Ints, offsets_of, ranges, run_starts
from sublin_spark.kernels.columns import table_of, to_numpy


@dataclass(frozen=True)
class Index:
    """One entry for each row group, in key order. The last three have a column for each chunk."""

    files: Ids
    first: Ints
    last: Ints
    """The group holds keys from `first` to `last`. Both ascend; a key may span groups."""
    rows: Ints
    items: Ints
    """How many different things the rows describe, where parallel rows make that fewer."""
    offsets: Ints
    sizes: Ints
    checksums: Ints

    @classmethod
    def join(cls, parts: Sequence[Index], columns: int) -> Index:
        """One index for the files of `parts`, whose names sort in key order."""
        flat, wide = np.empty(0, np.int64), np.empty((0, columns), np.int64)
        nothing = cls(np.empty(0, object), flat, flat, flat, flat, wide, wide, wide)
        parts = [nothing, *sorted(parts, key=lambda part: part.files[0])]
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def __len__(self) -> int:
        return len(self.rows)

    def groups_with(self, first: Ints, last: Ints) -> Ints:
        """The groups that may hold a key in any of the ranges from `first[i]` to `last[i]`."""
        starts = np.searchsorted(self.last, first)
        stops = np.searchsorted(self.first, last, side="right")
        return np.unique(ranges(starts, np.maximum(stops - starts, 0)))

    def share_out(self, amounts: Ints, keys: int) -> Floats:
        """Each of `keys` keys' share of `amounts`, which has an entry for each group."""
        spans = self.last - self.first + 1
        shares = np.bincount(ranges(self.first, spans), np.repeat(amounts / spans, spans), keys)
        return shares.astype(np.float64)

    def to_bytes(self) -> bytes:
        """The index as a Parquet file, in terms that are mostly zero: about 14 bytes a group."""
        new_file = run_starts(self.files)
        ends = (self.offsets + self.sizes).ravel()
        gaps = (self.offsets.ravel() - np.r_[0, ends[:-1]][: ends.size]).reshape(self.sizes.shape)
        gaps[new_file, 0] = self.offsets[new_file, 0]
        columns = {
            "file": np.where(new_file, self.files, ""),
            "first": self.first,
            "span": self.last - self.first,
            "rows": self.rows,
            "repeats": self.rows - self.items,
        }
        for number in range(self.sizes.shape[1]):
            columns[f"gap_{number}"] = gaps[:, number]
            columns[f"size_{number}"] = self.sizes[:, number]
            columns[f"crc_{number}"] = self.checksums[:, number].astype(np.uint32)
        return encode([table_of(**columns)], plain=[c for c in columns if c.startswith("crc")])

    @classmethod
    def from_bytes(cls, data: bytes) -> Index:
        table = pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)

        def by_chunk(prefix: str) -> Ints:
            names = [name for name in table.column_names if name.startswith(prefix)]
            return np.stack([to_numpy(table[name]) for name in names], axis=1).astype(np.int64)

        names = np.array(table["file"].to_pylist(), dtype=object)
        file_starts = np.flatnonzero(names != "")
        opening = np.repeat(file_starts, np.diff(np.r_[file_starts, len(names)]))
        sizes = by_chunk("size_")
        ends = offsets_of((by_chunk("gap_") + sizes).ravel())
        offsets = ends[1:].reshape(sizes.shape) - sizes - ends[opening * sizes.shape[1], None]
        first, rows = to_numpy(table["first"]), to_numpy(table["rows"])
        last, items = first + to_numpy(table["span"]), rows - to_numpy(table["repeats"])
        return cls(names[opening], first, last, rows, items, offsets, sizes, by_chunk("crc_"))


def is_stored_as_integer(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or kind == pa.date32())


def encode(
    groups: Sequence[pa.Table], *, plain: Sequence[str] = (), dictionary: Sequence[str] = ()
) -> bytes:
    """A Parquet file with one row group for each table, and nothing that a reader can do without.

    Integers are delta-encoded unless they are named in `plain` or `dictionary`.
    """
    schema = groups[0].schema
    deltas = {
        field.name: "DELTA_BINARY_PACKED"
        for field in schema
        if is_stored_as_integer(field.type) and field.name not in (*plain, *dictionary)
    }
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink,
        schema,
        compression="zstd",
        use_dictionary=list(dictionary),
        column_encoding=deltas,
        write_statistics=False,
        store_schema=False,
        write_batch_size=1 << 14,
    ) as writer:
        for group in groups:
            writer.write_table(group, row_group_size=max(len(group), 1))
    return bytes(sink.getvalue().to_pybytes())

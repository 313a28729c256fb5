"""What every task that writes a segment knows, and the files that tasks leave for each other.

Those files are in a scratch folder inside the store, which is deleted before the commit. It takes
about 8 bytes a row, and 12 for each vertex of each bucket.
"""

from __future__ import annotations

import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from sublin_spark.backends.store import partitions
from sublin_spark.backends.store.edge_order import first_rows
from sublin_spark.backends.store.manifest import EDGE_TABLES, FOLDERS, Expiry, Ordinal, Settings
from sublin_spark.backends.store.parquet.index import Index
from sublin_spark.backends.store.parquet.writer import write_file
from sublin_spark.engines.base import DRIVER, Message
from sublin_spark.errors import StoreError
from sublin_spark.filesystem import Location
from sublin_spark.kernels.arrays import Ints
from sublin_spark.kernels.columns import from_numpy, to_numpy
from sublin_spark.schema.following import COUNT

SCRATCH = "_scratch"


@dataclass(frozen=True)
class Written:
    """A task's word to the driver that it wrote a file of `table`."""

    table: str
    index: Index
    part: int = 0
    """The range of the partition column that its rows are in."""
    bounds: Sequence[Ordinal] = ()
    signed: bool = False


@dataclass(frozen=True)
class Plan:
    folders: Sequence[Location]
    """A segment's for each range of the partition column. The first has the vertices too."""
    cuts: Sequence[Ordinal]
    expiry: Expiry | None
    settings: Settings
    task_rows: int
    """About how many rows one task holds at a time."""
    buckets: int
    """Edges, and then vertices, are spread over this many buckets by hash."""
    shuffled_cells: int
    group_rows: int
    """The size of a row group in `shuffled`."""
    is_sampled: bool
    """Whether to write `sampled`."""
    is_managed: bool
    """Whether a write comes every night. Its row groups are then larger, and aligned."""

    @property
    def list_rows(self) -> int:
        """About how many rows of `up` and `down` one task writes. Bare ones are narrow."""
        return self.task_rows * (1 if self.settings.kept or self.settings.directed else 2)

    def write(
        self, table: str, number: int, rows: pa.Table, keys: Ints, *, least_rows: int
    ) -> Iterator[Message]:
        """Writes file `number` of `table`, in each segment that some of the rows belong to."""
        schema = self.settings.schema(table)
        rows = pa.Table.from_arrays(rows.select(schema.names).columns, schema=schema)
        column = self.settings.partition_by if table in EDGE_TABLES else None
        ranges = partitions.ranges_of(rows[column], self.cuts) if column else np.zeros(1, np.int64)
        for part in np.flatnonzero(np.bincount(ranges)).tolist() if len(rows) else ():
            places = np.flatnonzero(ranges == part)
            mine, own_keys = (
                (rows.take(from_numpy(places)), keys[places]) if column else (rows, keys)
            )
            least, new_items, bounds, signed = least_rows, None, [], False
            if table == "shuffled":  # It has every row, and so speaks for the segment.
                least = int(least_rows * np.sqrt(len(mine) / len(rows)))
                new_items = first_rows(mine) if self.settings.kept else None
                bounds = partitions.bounds_of(mine[column]) if column else []
                signed = COUNT in schema.names and bool(to_numpy(mine[COUNT]).min() < 0)
            folder = self.folders[part] / FOLDERS[table]
            aligned = self.is_managed and table in ("up", "down")
            index = write_file(
                folder,
                number,
                mine,
                own_keys,
                least_rows=least,
                aligned=aligned,
                new_items=new_items,
            )
            yield DRIVER, Written(table, index, part, bounds, signed)

    def stash(self, table: pa.Table) -> Location:
        """Leaves `table` for a later job. Serverless Spark has no cache to leave it in."""
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, table.schema) as writer:
            writer.write_table(table)
        file = self.folders[0] / SCRATCH / f"{uuid.uuid4().hex}.arrows"
        file.write(memoryview(sink.getvalue()), durable=False)
        return file


def unstash(file: Location) -> pa.Table:
    try:
        return pa.ipc.open_stream(file.read()).read_all()
    except FileNotFoundError:
        raise not_shared(file) from None


def not_shared(file: Location) -> StoreError:
    return StoreError(
        f"A task wrote {file}, but another process cannot see it. On a cluster, build a store on "
        "storage that the driver and the executors share."
    )

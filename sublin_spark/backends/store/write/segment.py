"""Writes rows as a segment, or as one for each range of a column, in two jobs.

Between them the driver handles only per-bucket totals.

rows -> clean -> merge -> total                 edges.py, vertices.py
announce -> orient -> write_lists               vertices.py, lists.py, sampled.py
"""

from __future__ import annotations

import zlib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pyarrow as pa

from sublin_spark import progress
from sublin_spark.backends.store import partitions
from sublin_spark.backends.store.layout import BlockLayout, default_block_rows
from sublin_spark.backends.store.manifest import (
    EDGE_TABLES,
    FOLDERS,
    SAMPLED,
    Expiry,
    Ordinal,
    Report,
    Segment,
    Settings,
    Summary,
)
from sublin_spark.backends.store.parquet.index import Index
from sublin_spark.backends.store.segment_tables import GROWTH, SegmentTables, index_file
from sublin_spark.backends.store.versions import new_segment_name
from sublin_spark.backends.store.write import edges, lists, sampled, vertices
from sublin_spark.backends.store.write.plan import SCRATCH, Plan, Written, not_shared
from sublin_spark.backends.store.write.row_stream import RowStream
from sublin_spark.backends.store.write.vertices import VertexBucket
from sublin_spark.engines.base import DRIVER, Flow, Message, Stage
from sublin_spark.filesystem import Location
from sublin_spark.kernels import acceleration
from sublin_spark.kernels.arrays import CLASSES, Ints, offsets_of

_Note = TypeVar("_Note")

_COMPILED_SAVES = 250
"""Nanoseconds a row."""
_CLASS_BLOCKS = 256
_UNSPLIT_SHARE = 1 / 50
"""A write of a smaller share of the store is not worth a pass to choose ranges for it."""


@dataclass
class SegmentWriter:
    """Writes `stream` under `root`, as a store's first segments or to follow the `earlier` ones."""

    root: Location
    settings: Settings
    stream: RowStream
    earlier: SegmentTables | None
    expiry: Expiry | None
    is_managed: bool
    """Such a store gets larger row groups, which are quicker to write."""
    _folders: list[Location] = field(default_factory=list)

    def write(self, files: dict[str, bytes]) -> tuple[list[Segment], Summary | None]:
        """The segments, and the summary of their rows alone. `files` go beside the indexes."""
        settings, stream, earlier = self.settings, self.stream, self.earlier
        if stream.engine.name == "local":
            acceleration.expect(_COMPILED_SAVES * stream.rows)
        plan = self._plan()
        buckets, known = plan.buckets, _known(earlier, plan.buckets)
        work = f"Writing {self.root.name}"

        progress.report(work, 0, 2, "cleaning edges and counting degrees")
        count = _either(
            buckets, partial(vertices.total, plan, known), partial(edges.shuffle_arcs, plan)
        )
        flow = stream.start(partial(edges.clean, plan))
        flow = _then(plan, flow, partial(edges.merge, plan), buckets)
        notes = _then(plan, flow, count, buckets * (2 if settings.directed else 1)).collect()

        progress.report(work, 1, 2, "sorting edges into blocks")
        totals = sorted(_only(VertexBucket, notes), key=lambda bucket: bucket.stashed.number)
        runs = _runs(totals, settings)
        layout = BlockLayout.of(earlier.segments if earlier else [], runs)
        numbering = _numbering(plan, layout, known.layout.vertex_count, totals)
        if totals:
            stashes = _only(edges.EdgeBucket, notes)
            notes += _write_lists(
                plan, stream, numbering, totals, stashes, self._least_rows(layout)
            )
        (plan.folders[0] / SCRATCH).delete()

        if earlier:
            gains = np.hstack([np.empty((3, 0), np.int64), *(bucket.growth for bucket in totals)])
            files = files | {GROWTH: earlier.growth.after(layout, *gains).to_bytes()}
        written, cleaned = _only(Written, notes), _only(edges.Cleaned, notes)
        first = _finish(plan, 0, written, cleaned, files)
        first = replace(first, runs=runs, cells=first.cells | {"lookup": numbering.lookup_cells})
        others = sorted({file.part for file in written} - {0})
        segments = [first, *(_finish(plan, part, written, [], {}) for part in others)]
        progress.report(work, 2, 2)
        return segments, None if any(s.signed for s in segments) else _summary(settings, totals)

    def discard(self) -> None:
        for folder in self._folders:
            folder.delete()

    def _plan(self) -> Plan:
        rows, task_rows, cuts = self.stream.rows, self.stream.task_rows, self._cuts()
        buckets = max(-(-rows // task_rows), 1)
        group_rows = min(
            self.settings.block_rows, default_block_rows(rows) * (4 if self.is_managed else 1)
        )
        parts = len(cuts) + 2 if self.settings.partition_by else 1
        self._folders = [self.root / new_segment_name() for _ in range(parts)]
        cells = _cells(rows, group_rows, buckets)
        is_sampled = not (self.earlier or self.settings.partition_by)
        sizes = task_rows, buckets, cells, group_rows
        return Plan(
            self._folders, cuts, self.expiry, self.settings, *sizes, is_sampled, self.is_managed
        )

    def _least_rows(self, layout: BlockLayout) -> int:
        """A row group costs about 80 bytes beyond its rows, so blocks with few rows share one."""
        least = min(self.settings.block_rows // 2, 192 if self.is_managed else 64)
        return max(self.stream.rows // layout.block_count // 16, least)

    def _cuts(self) -> list[Ordinal]:
        name, expiry, rows = self.settings.partition_by, self.expiry, self.stream.rows
        stored = sum(segment.size for segment in self.earlier.segments) if self.earlier else 0
        if name is None or rows <= _UNSPLIT_SHARE * stored:
            return []
        schema = self.settings.schema("shuffled")
        place = schema.names.index(name)

        def summarise(chunk: pa.Table) -> list[Message]:
            values = pa.table({name: edges.converted(chunk.column(place), schema.field(place))})
            return [(DRIVER, partitions.histogram(partitions.unexpired(values, expiry)[name]))]

        values = [pair for found in self.stream.start(summarise).collect() for pair in found]
        return partitions.choose_cuts(values, stored + sum(count for _, count in values))


def _finish(
    plan: Plan,
    part: int,
    written: list[Written],
    cleaned: list[edges.Cleaned],
    files: dict[str, bytes],
) -> Segment:
    """Writes one segment's indexes, and describes its edges."""
    folder, written = plan.folders[part], [file for file in written if file.part == part]
    tables = EDGE_TABLES if part else [t for t in FOLDERS if t != SAMPLED or plan.is_sampled]
    indexes = {table: _join_indexes(plan, folder, table, written) for table in tables}
    files = {table: index.to_bytes() for table, index in indexes.items()} | files
    for name, data in files.items():
        index_file(folder, name).write(data)
    sizes = dict(
        zip(plan.settings.schema("up").names, indexes["up"].sizes.sum(axis=0).tolist(), strict=True)
    )
    bounds = [bound for file in written for bound in file.bounds]
    return Segment(
        name=folder.name,
        report=_report(cleaned, indexes["shuffled"]),
        runs=[],
        promoted=[],
        cells={"shuffled": plan.shuffled_cells},
        edge_bytes=sizes["src"] + sizes["dst"],
        index_checksums={name: zlib.crc32(data) for name, data in files.items()},
        column_bytes={name: sizes[name] for name in plan.settings.kept} or None,
        rows=int(indexes["shuffled"].rows.sum()) if plan.settings.kept else None,
        bounds=[min(bounds), max(bounds)] if bounds else None,
        signed=any(file.signed for file in written) or None,
        continues=part > 0 or None,
    )


def _write_lists(
    plan: Plan,
    stream: RowStream,
    numbering: vertices.Numbering,
    totals: list[VertexBucket],
    stashes: list[edges.EdgeBucket],
    least_rows: int,
) -> list[Any]:
    layout = numbering.layout
    new = np.array([bucket.new_vertices for bucket in totals])
    # Numbers go by class, then bucket, then turn; buckets and turns both go by hash.
    before = offsets_of(new.T.ravel())[:-1].reshape(CLASSES, -1).T
    starts = before + layout.vertex_count - new.sum()
    tasks = list(zip((bucket.stashed for bucket in totals), starts, strict=True))
    points = np.concatenate(list(map(vertices.redeem, (b.points for b in totals), starts)))
    files = lists.Files.cut(layout, points, least_rows)
    stash_of = {stash.number: stash.file for stash in stashes}

    def orient(bucket: int, parts: list[pa.Table]) -> Iterable[Message]:
        return lists.orient(plan, files, stash_of[bucket], parts)

    number = _either(plan.buckets, orient, partial(vertices.write_degrees, plan, layout))
    flow = stream.engine.send(partial(vertices.announce, plan, numbering), tasks)
    flow = _then(plan, flow, number, plan.buckets + len(numbering.file_starts))
    write = _either(
        len(files), partial(lists.write_lists, plan, files), partial(sampled.write_sampled, plan)
    )
    return _then(plan, flow, write, len(files) + sampled.file_count(plan)).collect()


def _then(plan: Plan, flow: Flow, stage: Stage, buckets: int) -> Flow:
    """A write that fits one task stays in one, which on Spark spares it every shuffle."""
    return flow.then(stage, buckets if plan.buckets > 1 else 1, rows=plan.task_rows)


def _either(boundary: int, low: Stage, high: Stage) -> Stage:
    """Two stages in one shuffle: `high` takes the buckets from `boundary` on, counted afresh."""
    return lambda n, parts: low(n, parts) if n < boundary else high(n - boundary, parts)


def _only(kind: type[_Note], notes: list[Any]) -> list[_Note]:
    return [note for note in notes if isinstance(note, kind)]


def _cells(rows: int, group_rows: int, buckets: int) -> int:
    """A number of hash cells that gives about `group_rows` to each and nests in the buckets."""
    return buckets * max(round(rows / group_rows / buckets), 1)


def _known(earlier: SegmentTables | None, buckets: int) -> vertices.Known:
    if earlier is None:
        return vertices.Known(BlockLayout.of([]), [])
    bounds = np.arange(buckets + 1)[:, None] / buckets
    columns = ["id", "vertex", "degree"]
    lookups = [
        earlier.scan_hashes("lookup", bounds[n], bounds[n + 1], columns) for n in range(buckets)
    ]
    return vertices.Known(earlier.layout, lookups)


def _runs(totals: list[VertexBucket], settings: Settings) -> list[list[int]]:
    """Cuts each class of new vertices into blocks with `block_rows` rows in each direction."""
    nothing: Ints = np.zeros(CLASSES, np.int64)
    counts = sum((bucket.new_vertices for bucket in totals), nothing)
    rows = sum((bucket.new_rows for bucket in totals), nothing)
    sizes = np.full(CLASSES, 2 * settings.block_rows)
    if settings.partition_by and not settings.fixed_block_rows:
        # These blocks are large, and a sample takes several of every class, however small.
        sizes = np.clip(rows // _CLASS_BLOCKS, sizes // 8, sizes)
    blocks = np.minimum(-(-rows // sizes), counts)
    return [[int(c), int(counts[c]), int(blocks[c])] for c in np.flatnonzero(counts)]


def _numbering(
    plan: Plan, layout: BlockLayout, first_new: int, totals: list[VertexBucket]
) -> vertices.Numbering:
    touched = sum(bucket.count for bucket in totals)
    cuts = layout.block_of(np.arange(first_new, layout.vertex_count, plan.task_rows))
    cells = _cells(touched, plan.settings.block_rows // 2 + 1, plan.buckets)
    return vertices.Numbering(layout, cells, layout.starts[np.unique(cuts)])


def _report(cleaned: list[edges.Cleaned], shuffled: Index) -> Report:
    return Report(
        rows_read=sum(part.rows_read for part in cleaned),
        null_rows=sum(part.null_rows for part in cleaned),
        self_loops=sum(part.self_loops for part in cleaned),
        edges=int(shuffled.items.sum()),
    )


def _summary(settings: Settings, totals: list[VertexBucket]) -> Summary:
    histograms = {}
    for column in settings.degree_columns:
        counts: Counter[int] = Counter()
        for bucket in totals:
            counts.update(bucket.histograms[column])
        histograms[column] = [sorted(counts), [counts[degree] for degree in sorted(counts)]]
    return Summary(histograms, sum(b.paths for b in totals) if settings.directed else None)


def _join_indexes(plan: Plan, segment: Location, table: str, written: list[Written]) -> Index:
    """Indexes a table, and removes what failed attempts left, which plain readers would see."""
    parts = [file.index for file in written if file.table == table]
    index = Index.join(parts, len(plan.settings.schema(table)))
    folder = segment / FOLDERS[table]
    wanted, present = set(index.files), {entry.name for entry in folder.list()}
    if missing := wanted - present:
        raise not_shared(folder / min(missing))
    for name in present - wanted:
        (folder / name).delete()
    return index

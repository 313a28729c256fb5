"""One call's way into a store: its tables, the view of them, and the scheduler that reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sublin_spark.backends.store import partitions
from sublin_spark.backends.store.manifest import Summary
from sublin_spark.backends.store.read.clusters import clusters_of
from sublin_spark.backends.store.read.scheduler import Scheduler
from sublin_spark.backends.store.read.view import View
from sublin_spark.backends.store.segment_tables import SegmentTables
from sublin_spark.kernels.arrays import Ints, batches
from sublin_spark.quantities import GraphSize

TASK_ROWS = 4_000_000
"""About the most rows that one task decodes."""


@dataclass(frozen=True)
class Snapshot:
    tables: SegmentTables
    """Without the edges of the segments that the view can skip."""
    view: View
    scheduler: Scheduler
    asked: View
    """The view as the caller gave it."""

    @classmethod
    def of(cls, tables: SegmentTables, asked: View, scheduler: Scheduler) -> Snapshot:
        """Skips the segments that it can, and tests only what the others leave in doubt."""
        expiry, view = tables.manifest.expiry, asked
        segments = settled = tables.manifest.unexpired()
        if view.condition is not None and tables.settings.partition_by in view.filtered:
            segments, settled = partitions.passing(segments, view.condition, tables.settings)
            view = View() if settled == segments else view
        expiry = expiry if expiry and any(map(expiry.reaches, segments)) else None
        # A value from one settled segment must pass with the other columns of any of them.
        is_alone = view.filtered[1:] == () or tables.settings.partition_by not in view.filtered
        settled = [s for s in settled if is_alone and not (expiry and expiry.reaches(s))]
        view = replace(view, expiry=expiry, counted=any(segment.signed for segment in segments))
        return cls(tables.only(segments, settled), view, scheduler, asked)

    @property
    def has_every_row(self) -> bool:
        """Whether no stored row is filtered out, expired or taken away."""
        stored = sum(segment.size for segment in self.tables.segments)
        return not self.view.tested and sum(s.size for s in self.tables.active) == stored

    @property
    def summary(self) -> Summary | None:
        """None unless the graph is as it was built: stored degrees and counts then still hold."""
        return self.tables.manifest.summary if self.has_every_row else None

    @property
    def is_numbered(self) -> bool:
        """Whether the edges are just those of one table, so that each has a position."""
        return len(self.tables.active) == 1 and not self.view.tested

    @property
    def edge_bound(self) -> int:
        """The number of edges if there is a summary or they are numbered; else at least that."""
        if self.summary and not self.is_numbered:
            column = "out_degree" if self.tables.settings.directed else "degree"
            degrees, counts = self.summary.histograms[column]
            ends = int(np.dot(degrees, counts))
            return ends if self.tables.settings.directed else ends // 2
        return sum(segment.report.edges for segment in self.tables.active)

    @property
    def size(self) -> GraphSize:
        return GraphSize(self.tables.layout.vertex_count, self.edge_bound)

    @property
    def pass_bytes(self) -> int:
        """One full scan: each edge once, with the columns that the caller's filter tests."""
        return self.tables.only(self.tables.manifest.unexpired()).pass_bytes(self.asked.filtered)

    @cached_property
    def clusters(self) -> Ints | None:
        return clusters_of(self.tables)

    def split(self, blocks: Ints, tables: Sequence[str]) -> list[slice]:
        """Cuts ascending `blocks`, which may repeat, into a slice for each task on `tables`."""
        distinct, firsts = np.unique(blocks, return_index=True)
        rows = sum(self.tables.block_rows(table)[distinct] for table in tables)
        bounds = np.r_[firsts, len(blocks)].tolist()
        cuts = batches(np.asarray(rows), TASK_ROWS)
        return [slice(bounds[cut.start], bounds[cut.stop]) for cut in cuts]

    def count_round(self, blocks: Ints) -> None:
        """Charges one round, with a query for each vertex of `blocks`."""
        self.scheduler.meter.rounds += 1
        self.scheduler.meter.queries += int(np.diff(self.tables.layout.starts)[blocks].sum())

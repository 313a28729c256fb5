"""How vertices are numbered and cut into blocks, and how hashes are cut into cells.

Each segment numbers its new vertices by degree class, floor(log2 degree), and within a class by
hash. A run of consecutive numbers in a class is therefore a random sample of the class.

This also packs the hubs, which most edges point at, into a narrow range that compresses well. A
class is cut into blocks with equal numbers of vertices, and about `block_rows` rows in each
direction. An append keeps every number, class and block, and adds runs for its new vertices.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sublin_spark.backends.store.manifest import Segment
from sublin_spark.kernels.arrays import Bools, Hashes, Ints, offsets_of, ranges


@dataclass(frozen=True)
class BlockLayout:
    """The blocks of a store. All arrays but `run_starts` have an entry for each block."""

    starts: Ints
    """Each block's first vertex, and at the end the number of vertices."""
    classes: Ints
    appended: Bools
    """Whether an append made the block. Its degrees are then those of a small part of the graph."""
    run_starts: Ints
    """The first vertex of each run of one class and segment, and at the end the same total."""

    @classmethod
    def of(cls, segments: Sequence[Segment], new_runs: Sequence[list[int]] = ()) -> BlockLayout:
        runs = [run for segment in segments for run in segment.runs] + list(new_runs)
        classes, vertices, blocks = np.array(runs, np.int64).reshape(-1, 3).T
        run_starts = offsets_of(vertices)
        # Even blocks: a short last one, rarely drawn, would ruin the intervals' coverage.
        run = np.repeat(np.arange(len(runs)), blocks)
        turn = ranges(np.zeros_like(blocks), blocks)
        starts = np.r_[run_starts[run] + turn * vertices[run] // blocks[run], run_starts[-1]]

        appended = run >= (len(segments[0].runs) if segments else len(runs))
        return cls(starts, classes[run], appended, run_starts)

    @property
    def vertex_count(self) -> int:
        return int(self.starts[-1])

    @property
    def block_count(self) -> int:
        return len(self.classes)

    def block_of(self, vertices: Ints) -> Ints:
        return np.searchsorted(self.starts, vertices, side="right") - 1

    def block_of_ascending(self, vertices: Ints) -> Ints:
        """The same, many times quicker, for at least one vertex."""
        first, last = self.block_of(vertices[[0, -1]])
        bounds = np.searchsorted(vertices, self.starts[first : last + 2])
        return np.repeat(np.arange(first, last + 1), np.diff(bounds))


def cell_of(hashes: Hashes, cells: int) -> Ints:
    """Which of `cells` equal ranges each hash is in. Cells nest where their counts divide."""
    return (((hashes >> np.uint64(32)) * np.uint64(cells)) >> np.uint64(32)).astype(np.int64)


def default_block_rows(rows: int) -> int:
    """About half the root of the row count, so blocks grow in both size and number."""
    return int(2 ** max(round(np.log2(max(rows, 1)) / 2) - 1, 7))

"""The last stages: point each edge up the order of vertices, and write `up` and `down`.

An edge points up from the end whose degree was lower when the store first saw it, and a hash of the
number breaks ties. In a newly built store, an `up` list therefore has at most √(2m) entries.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from sublin_spark.backends.store.layout import BlockLayout
from sublin_spark.backends.store.manifest import FORWARD
from sublin_spark.backends.store.write import sampled
from sublin_spark.backends.store.write.plan import Plan, unstash
from sublin_spark.backends.store.write.vertices import POINTS_PER_FILE
from sublin_spark.engines.base import Message
from sublin_spark.engines.routing import spread
from sublin_spark.filesystem import Location
from sublin_spark.kernels.arrays import Ints, offsets_of
from sublin_spark.kernels.columns import from_numpy, table_of, to_numpy
from sublin_spark.kernels.hashing import mix
from sublin_spark.kernels.sorting import pair_order, sort_pairs


@dataclass(frozen=True)
class Files:
    """Which file takes which rows. A range of blocks has one file; a hub's block has several."""

    layout: BlockLayout
    starts: Ints
    """The first vertex of each range."""
    firsts: Ints
    """The first file of each range, and at the end the number of files."""
    least_rows: int

    @classmethod
    def cut(cls, layout: BlockLayout, points: Ints, least_rows: int) -> Files:
        """Cuts files of even size, given vertices drawn in proportion to their rows."""
        weights = np.bincount(layout.block_of(points), minlength=layout.block_count)
        parts = -(-weights // POINTS_PER_FILE)
        shared = parts > 1
        filled = (np.cumsum(weights) - weights) // POINTS_PER_FILE
        opens = np.r_[True, (np.diff(filled) > 0) | shared[1:] | shared[:-1]]
        firsts = offsets_of(np.maximum(parts[opens], 1))
        return cls(layout, layout.starts[:-1][opens], firsts, least_rows)

    def __len__(self) -> int:
        return int(self.firsts[-1])

    def of(self, vertices: Ints) -> tuple[Ints, Ints]:
        """The first of each vertex's files, and how many it has."""
        ranges = np.searchsorted(self.starts, vertices, side="right") - 1
        return self.firsts[ranges], np.diff(self.firsts)[ranges]


def orient(plan: Plan, files: Files, stash: Location, parts: list[pa.Table]) -> Iterator[Message]:
    """Numbers the ends of a bucket's edges, and sends each row to its `up` and `down` files.

    The files of `sampled` are in the buckets that follow those.
    """
    answers = pa.concat_tables(parts)
    codes = to_numpy(answers["code"])
    places = np.zeros(codes.max() + 1, np.int64)
    places[codes] = np.arange(len(codes))
    vertices = {name: to_numpy(answers[name])[places] for name in answers.column_names}
    numbers, ranks = vertices["vertex"], vertices["rank"]
    first_files, file_counts = files.of(numbers)

    edges = unstash(stash)
    tails, heads = (to_numpy(edges[end]).astype(np.int64) for end in ("src", "dst"))
    if plan.is_sampled:  # This is the first segment, so a vertex's rank is its degree.
        chosen, targets = sampled.choose(plan, vertices | {"degree": ranks}, tails, heads)
        yield spread(chosen, len(files) + targets)
    rise = ranks[heads] - ranks[tails]
    # Ties go by a hash. By number, a class's first blocks would own most of its edges.
    climbs, tied, hashes = rise > 0, np.flatnonzero(rise == 0), mix(numbers.astype(np.uint64))
    climbs[tied] = hashes[tails[tied]] < hashes[heads[tied]]
    swaps = (tails ^ heads) * climbs  # Arithmetic, since a branch here cannot be predicted.
    low, high = heads ^ swaps, tails ^ swaps
    lower, higher = numbers[low], numbers[high]
    for table, owners, src, dst, forward in (
        ("up", low, lower, higher, climbs),
        ("down", high, higher, lower, ~climbs),
    ):
        extras = {FORWARD: forward} if plan.settings.directed else {}
        extras |= {name: edges[name] for name in plan.settings.kept}
        rows = table_of(src=src, dst=dst, **extras)
        targets = first_files[owners]
        if file_counts.max() > 1:
            targets += dst % file_counts[owners]
        yield spread(rows, targets, table)


def write_lists(
    plan: Plan, files: Files, file: int, parts: list[tuple[str, pa.Table]]
) -> Iterator[Message]:
    # Triangles, the dearest question, read only `up`. Coarser groups make `down` quicker to write.
    for table, least_rows in (("up", files.least_rows), ("down", 3 * files.least_rows)):
        if pieces := [part for name, part in parts if name == table]:
            rows = _sorted(pa.concat_tables(pieces))
            blocks = files.layout.block_of_ascending(to_numpy(rows["src"]))
            yield from plan.write(table, file, rows, blocks, least_rows=least_rows)


def _sorted(rows: pa.Table) -> pa.Table:
    src, dst = to_numpy(rows["src"]), to_numpy(rows["dst"])
    if rows.num_columns == 2:
        src, dst = sort_pairs(src, dst)
        return table_of(src=src, dst=dst)
    return rows.take(from_numpy(pair_order(src, dst)))

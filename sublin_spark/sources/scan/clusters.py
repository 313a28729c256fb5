"""Cuts a table into blocks that each hold every row of their keys, where its layout allows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from sublin_spark.kernels.arrays import Floats, Ints, Lists, ranges
from sublin_spark.kernels.sorting import sort_pairs
from sublin_spark.sources.scan.row_groups import RowGroups

LEAST_BLOCKS = 32
"""With fewer, a sample that can be trusted is most of the table."""
_MOST_BLOCKS = 4096
_OVERLAPS = ((128, 1.3), (LEAST_BLOCKS, 2.2))
"""How many blocks to insist on, and how many times over they may read the table between them.

A key that straddles two row groups makes both blocks read one of them.
"""


@dataclass(frozen=True)
class KeyRange:
    """The keys above `above` and up to `up_to`. None leaves that side open."""

    column: str
    above: Any = None
    up_to: Any = None

    def cut(self, rows: pa.Table) -> pa.Table:
        import pyarrow.compute as pc

        for compare, bound in ((pc.greater, self.above), (pc.less_equal, self.up_to)):
            if bound is not None:
                keys = rows[self.column]
                rows = rows.filter(compare(keys, pa.scalar(bound, keys.type)))
        return rows


@dataclass(frozen=True)
class Clusters:
    """Block i is the rows of `table.only(groups[i])` that are in `keys[i]`."""

    table: RowGroups
    groups: Lists
    keys: Sequence[KeyRange]

    def __len__(self) -> int:
        return len(self.groups)

    def totals(self, of_groups: Ints | Floats) -> Floats:
        sums = np.bincount(self.groups.owners, of_groups[self.groups.values], len(self))
        return sums.astype(np.float64)

    def parts(self, blocks: Ints) -> list[RowGroups]:
        return [self.table.only(self.groups[block]) for block in blocks]

    def crowding(self) -> Floats:
        """A guess, up to a factor, at each block's sum of squared key counts.

        A block of a few busy keys shows in the footers: its key column takes few bytes for its
        rows, or, where integers were stored plainly, spans few values.
        """
        column = self.keys[0].column
        rows = self.table.rows
        keys = self.table.column(column).sizes.astype(np.float64) + 1
        if self.table.schema.field(column).type == pa.int64():
            low, high, known = self.table.bounds(column)
            spans = (high[known] - low[known] + 1).astype(np.float64)
            keys[known] = np.minimum(keys[known], 4 * spans)
        return self.totals(rows.astype(np.float64) ** 2 / keys)


def by_range(table: RowGroups, column: str) -> Clusters | None:
    """Ranges of `column`, if the statistics show that each lies in few row groups.

    That is so if the table is sorted by the column, or each of a few partitions is.
    """
    nulls = table.footers.nulls(table.labels[table.schema.names.index(column)])[table.groups]
    table = table.only(np.maximum(nulls, 0) < table.rows)
    low, high, known = table.bounds(column)
    if len(known) < LEAST_BLOCKS or not known.all():
        return None
    values, ranks = np.unique(np.concatenate([low, high]), return_inverse=True)
    first, last = ranks.reshape(2, -1)
    by_end = np.argsort(last, kind="stable")
    filled = np.cumsum(table.rows[by_end])
    for least, overlap in _OVERLAPS:
        count = min(len(known), _MOST_BLOCKS)
        while count >= least:
            even = np.searchsorted(filled, filled[-1] * (np.arange(1, count) - 0.25) / count)
            cuts = np.setdiff1d(last[by_end[even]], [last.max()])
            start, stop = np.searchsorted(cuts, first), np.searchsorted(cuts, last) + 1
            if len(cuts) + 1 >= least and (stop - start) @ table.rows <= overlap * filled[-1]:
                groups = np.repeat(np.arange(len(known)), stop - start)
                bounds = [None, *values[cuts], None]
                keys = list(map(KeyRange, [column] * (len(cuts) + 1), bounds, bounds[1:]))
                return Clusters(table, _grouped(ranges(start, stop - start), groups), keys)
            count //= 2
    return None


def by_label(table: RowGroups, column: str, labels: Ints) -> Clusters | None:
    """A block for each label. Whether that keeps the keys of `column` apart only the rows show."""
    filled = np.flatnonzero(table.rows)
    distinct, blocks = np.unique(labels[table.groups[filled]], return_inverse=True)
    if len(distinct) < LEAST_BLOCKS:
        return None
    return Clusters(table, _grouped(blocks, filled), [KeyRange(column)] * len(distinct))


def strata_of(scores: Floats) -> Ints:
    """Sorts blocks by a guess at their worth, so that those that stand out are not left to chance.

    A stratum spans a factor of four, and blocks far above the rest of a steady table are set apart
    however slight the difference: it may be all that shows of one very busy key.
    """
    logs = np.log2(np.maximum(scores, 1e-9) / max(float(np.median(scores)), 1e-9))
    stands_out = logs > max(6 * float(np.median(np.abs(logs))), 0.1)
    strata: Ints = 2 * np.maximum(np.round(logs / 2), -1).astype(np.int64) + stands_out
    return strata


def _grouped(blocks: Ints, groups: Ints) -> Lists:
    blocks, groups = sort_pairs(blocks, groups)
    return Lists.from_lengths(groups, np.bincount(blocks))

"""Runs of blocks that a sample draws together, because they share their row groups.

A night's segment has only a few rows for each block, so a row group holds several blocks, and a
read of one pays for all. Within a degree class the vertices are in the order of a seeded hash. So
neighbouring blocks are no more alike than any others, and can be drawn together.

Each block's chance stays exact. Two blocks of a cluster meet more often than their weight supposes,
so a sum over pairs is unbiased over the store's seed. For one store it is off by up to about a
fifth of its standard error, either way, which the interval includes.
"""

from __future__ import annotations

import numpy as np

from sublin_spark.backends.store.segment_tables import SegmentTables
from sublin_spark.kernels.arrays import Ints

_MOST_WASTE = 1.15
"""The bytes read, over those of the drawn blocks."""
_LEAST_CLUSTERS = 32
"""A stratum keeps at least so many, which keeps that offset small."""
_LENGTHS = (2, 4, 8, 16, 32)


def clusters_of(tables: SegmentTables) -> Ints | None:
    """The first block of each block's cluster."""
    if not tables.manifest.is_managed or not tables.active:
        return None
    indexes, strata = tables.indexes("up"), tables.growth.strata
    first, last = (np.concatenate([getattr(i, end) for i in indexes]) for end in ("first", "last"))
    rows, sizes = np.concatenate([index.rows for index in indexes]), np.bincount(strata)

    def rows_read(length: int) -> Ints:
        """In each stratum, if each cluster were read by itself."""
        reads = rows * (last // length - first // length + 1)
        return np.bincount(strata[first], reads, len(sizes)).astype(np.int64)

    lengths, enough = np.ones_like(sizes), _MOST_WASTE * rows_read(len(strata))
    for length in _LENGTHS:
        lengths[(rows_read(length // 2) > enough) & (length * _LEAST_CLUSTERS <= sizes)] = length
    # The vertices that different writes brought are not alike, so their blocks are drawn singly.
    is_regular = ~tables.layout.appended & (tables.growth.bursts == 0)
    blocks = np.arange(len(strata))
    return np.asarray(blocks - blocks % lengths[strata] * is_regular)

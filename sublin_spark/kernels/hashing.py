"""Seeded 64-bit hashes of vertex ids and edges.

Stores are sorted by these values, so they are part of the format and must never change.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from sublin_spark.kernels.acceleration import compiled
from sublin_spark.kernels.arrays import Floats, Hashes, Ids, batches
from sublin_spark.kernels.columns import from_numpy, text_buffers, to_numpy

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_TEXT_BYTES_AT_ONCE = 1 << 16
_AT_ONCE = 1 << 13
"""So many hashes stay in the processor's cache between steps."""
_LONGEST_TABULATED = 256


def mix(values: Hashes) -> Hashes:
    """One step of SplitMix64: a bijection under which every input bit moves every output bit."""
    mixed = values + _GOLDEN
    for start in range(0, len(mixed), _AT_ONCE):
        part = mixed[start : start + _AT_ONCE]
        part ^= part >> np.uint64(30)
        part *= np.uint64(0xBF58476D1CE4E5B9)
        part ^= part >> np.uint64(27)
        part *= np.uint64(0x94D049BB133111EB)
        part ^= part >> np.uint64(31)
    return mixed


def hash_ids(ids: Ids | pa.Array | pa.ChunkedArray, seed: int) -> Hashes:
    """Hashes int64 or string ids. Two strings may collide; two integers never do."""
    salt = mix(np.array([seed], dtype=np.uint64))
    column = from_numpy(ids) if isinstance(ids, np.ndarray) else ids
    if pa.types.is_integer(column.type):
        integers = to_numpy(column).astype(np.int64, copy=False)
    else:
        chunks = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
        sums = [_sum_bytes(chunk, salt) for chunk in chunks if len(chunk)]
        integers = np.concatenate([np.empty(0, np.uint64), *sums]).view(np.int64)
    if quick := compiled(4 * len(integers)):
        return np.asarray(quick.hash_integers(integers, salt[0]))
    return mix(integers.view(np.uint64) ^ salt)


def hash_arcs(tails: Hashes, heads: Hashes) -> Hashes:
    """Hashes ordered pairs of vertices, given the vertices' hashes."""
    if quick := compiled(8 * len(tails)):
        return np.asarray(quick.hash_pairs(tails, heads, ordered=True))
    return mix(mix(tails) + heads)


def hash_edges(ends: Hashes, other_ends: Hashes) -> Hashes:
    """Hashes unordered pairs of vertices, given the vertices' hashes."""
    if quick := compiled(4 * len(ends)):
        return np.asarray(quick.hash_pairs(ends, other_ends, ordered=False))
    return hash_arcs(np.minimum(ends, other_ends), np.maximum(ends, other_ends))


def to_unit(hashes: Hashes) -> Floats:
    """Maps hashes to [0, 1), keeping their order."""
    return (hashes >> np.uint64(11)).astype(np.float64) * 2.0**-53


def _sum_bytes(strings: pa.Array, salt: Hashes) -> Hashes:
    """Tabulation hashing: sums a random word for each (position, byte) of each string."""
    data, offsets = text_buffers(strings)
    offsets = offsets.astype(np.int64, copy=False)
    lengths = np.diff(offsets)
    longest = int(lengths.max())
    is_tabulated = longest <= min(_LONGEST_TABULATED, lengths.sum() >> 9)
    table = mix(np.arange(longest << 8, dtype=np.uint64) + salt) if is_tabulated else None
    if table is not None and (quick := compiled(2 * int(lengths.sum()))):
        return np.asarray(quick.sum_bytes(data, offsets, table))
    sums = np.zeros(len(strings), np.uint64)
    if table is not None and lengths.min() == longest:  # As UUIDs are. This is thrice as quick.
        grid = data[offsets[0] : offsets[-1]].reshape(len(strings), longest)
        for start in range(0, len(strings), _AT_ONCE):
            rows = slice(start, start + _AT_ONCE)
            for words, column in zip(table.reshape(-1, 256), grid[rows].T, strict=True):
                sums[rows] += words.take(column)
        return sums
    for rows in batches(lengths, _TEXT_BYTES_AT_ONCE):
        bounds = offsets[rows.start : rows.stop + 1]
        places = np.arange(bounds[0], bounds[-1]) - np.repeat(bounds[:-1], lengths[rows])
        cells = (places << 8) | data[bounds[0] : bounds[-1]]
        words = mix(cells.view(np.uint64) + salt) if table is None else table.take(cells)
        running = np.concatenate([np.zeros(1, np.uint64), np.cumsum(words)])
        sums[rows] = np.diff(running[bounds - bounds[0]])
    return sums

"""Sizes of intersections of sorted integer lists: the inner loop of every triangle count."""

from __future__ import annotations

from typing import Any

import numpy as np

from sublin_spark.kernels.acceleration import compiled
from sublin_spark.kernels.arrays import Bools, Hashes, Ints, Lists, batches, offsets_of

_ENTRIES_AT_ONCE = 1 << 20
_LOPSIDED = 32
"""Past this ratio of lengths, searching the longer list beats merging the two."""
_SPARSEST = 16


def common_counts(lists: Lists, left: Ints, right: Ints) -> Ints:
    """How many values lists `left[i]` and `right[i]` share, for each i.

    Each list must hold distinct non-negative integers in ascending order.
    """
    counts = np.zeros(len(left), dtype=np.int64)
    if not len(left) or not len(lists.values):
        return counts
    lengths = lists.lengths
    if (quick := _compiled_counts(lists, left, lists, right)) is not None:
        return quick
    swap = lengths[left] > lengths[right]
    short, long = np.where(swap, right, left), np.where(swap, left, right)
    lopsided = lengths[long] > _LOPSIDED * lengths[short]

    matrix = as_matrix(lists, int(lists.values.max()) + 1, bool)
    merged = np.flatnonzero(~lopsided)
    for batch in batches(lengths[long[merged]] + 1, _ENTRIES_AT_ONCE):
        pairs = merged[batch]
        counts[pairs] = np.diff(matrix[short[pairs]].multiply(matrix[long[pairs]]).indptr)

    searched = np.flatnonzero(lopsided)
    for batch in batches(lengths[short[searched]] + 1, _ENTRIES_AT_ONCE):
        pairs = searched[batch]
        needles = lists.take(short[pairs])
        found = contains(lists, long[pairs][needles.owners], needles.values)
        counts[pairs] = needles.filter(found).lengths
    return counts


def contains(lists: Lists, rows: Ints, values: Ints) -> Bools:
    """Whether the ascending, non-empty list `rows[i]` holds `values[i]`: one search for all."""
    low, size = lists.offsets[rows], lists.lengths[rows]
    while size.max(initial=0) > 1:
        half = size // 2
        low += half * (lists.values[low + half] <= values)
        size -= half
    found: Bools = lists.values[low] == values
    return found


def count_closed(sources: Ints, lists: Lists, other_sources: Ints, other_lists: Lists) -> Ints:
    """For each u in `sources`, Σ |list(u) ∩ list(v)| over v in both list(u) and `other_sources`.

    Both sets of sources ascend. In scipy, a sparse product beats intersecting every pair.
    """
    places, found = locate(other_sources, lists.values)
    links = Lists(places, lists.offsets).filter(found)
    if not len(links.values):
        return np.zeros(len(sources), np.int64)
    if (quick := _compiled_counts(lists, links.owners, other_lists, links.values)) is not None:
        return np.diff(offsets_of(quick)[links.offsets])
    width, compact, onward = in_columns(lists.values, other_lists)
    first_step, second_step = as_matrix(links, len(other_sources)), as_matrix(onward, width)
    closing = as_matrix(Lists(compact, lists.offsets), width)
    work = np.minimum(first_step @ onward.lengths, width)
    return np.concatenate(
        [
            (first_step[rows] @ second_step).multiply(closing[rows]) @ np.ones(width, np.int64)
            for rows in batches(work, 8 * _ENTRIES_AT_ONCE)
        ]
    )


def _compiled_counts(lists: Lists, left: Ints, others: Lists, right: Ints) -> Ints | None:
    if not (quick := compiled(7 * int(others.lengths[right].sum()))):
        return None
    width = int(max(lists.values.max(), others.values.max(initial=0))) + 1
    if width > _SPARSEST * (len(lists.values) + len(others.values)):
        width, values, others = in_columns(lists.values, others)
        lists = Lists(values, lists.offsets)
    counts: Ints = quick.common_counts(lists, left, others, right, width)
    return counts


def in_columns(values: Ints, lists: Lists) -> tuple[int, Ints, Lists]:
    """Numbers the distinct `values` from 0: their count, `values`, and `lists` without the others.

    A sparse product keeps a scratch row as wide as the matrix, so only values in use get a column.
    """
    columns, compact = renumbered(values)
    places, shared = locate(columns, lists.values)
    return len(columns), compact, Lists(places, lists.offsets).filter(shared)


def renumbered(values: Ints) -> tuple[Ints, Ints]:
    """The distinct ones of some non-negative `values`, and each value's place among them."""
    if (top := int(values.max(initial=0))) >= 8 * len(values):
        return np.unique(values, return_inverse=True)
    used = np.zeros(top + 1, bool)  # Several times faster than sorting.
    used[values] = True
    distinct, places = np.flatnonzero(used), np.empty(top + 1, np.int64)
    places[distinct] = np.arange(len(distinct))
    return distinct, places[values]


def locate(haystack: Ints | Hashes, needles: Ints | Hashes) -> tuple[Ints, Bools]:
    """Where each of `needles` is in the ascending `haystack`, and whether it is there at all."""
    if not len(haystack) or not len(needles):
        return np.zeros(len(needles), np.int64), np.zeros(len(needles), bool)
    top = int(max(haystack[-1], needles.max()))
    if haystack[0] >= 0 and needles.min() >= 0 and top < 8 * len(needles):
        table = np.zeros(top + 1, np.int64)  # Several times faster than searching.
        table[haystack] = np.arange(len(haystack))
        places = table[needles]
    else:
        places = np.minimum(np.searchsorted(haystack, needles), len(haystack) - 1)
    return places, haystack[places] == needles


def matches(haystack: Ints, needles: Ints) -> tuple[Ints, Ints]:
    """Which of the non-negative `needles` are in the ascending `haystack`, and where.

    Where few are, a table of one byte for each value is quicker than `locate`.
    """
    if len(haystack) and haystack[-1] < 16 * len(needles):
        marks, table = np.zeros(haystack[-1] + 2, bool), np.empty(haystack[-1] + 1, np.int64)
        marks[haystack], table[haystack] = True, np.arange(len(haystack))
        found = np.flatnonzero(marks.take(needles, mode="clip"))
        return found, table[needles[found]]
    places, is_found = locate(haystack, needles)
    return np.flatnonzero(is_found), places[is_found]


def as_matrix(lists: Lists, width: int, kind: type = np.int32) -> Any:
    """A sparse matrix with a row of ones for each list."""
    from scipy.sparse import csr_matrix

    ones: Any = np.ones(len(lists.values), kind)
    return csr_matrix((ones, lists.values, lists.offsets), shape=(len(lists), width))

"""Sorts integers, packed into single words, which is several times quicker than an argsort."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sublin_spark.kernels.acceleration import compiled
from sublin_spark.kernels.arrays import Hashes, Ints, offsets_of

_FEW = 1 << 12
"""So few are sorted before they could be packed."""


def group_order(groups: Ints) -> tuple[Ints, Ints]:
    """The rows by their small group numbers, otherwise in order, and where each group starts."""
    count = int(groups.max(initial=-1)) + 1
    if quick := compiled(10 * len(groups)):
        found: tuple[Ints, Ints] = quick.group_order(groups, count)
        return found
    # numpy sorts 16-bit keys by radix, in linear time.
    keys = groups.astype(np.uint16) if count <= 2**16 else groups
    return np.argsort(keys, kind="stable"), offsets_of(np.bincount(groups))


def hash_order(hashes: Hashes) -> tuple[Ints, Hashes]:
    """A stable order for hashes, and the hashes in it."""
    order = _order_by_top_bits(hashes)
    ordered = hashes[order]
    if np.any(ordered[1:] < ordered[:-1]):  # Two differ only in their last bits.
        amends = np.argsort(ordered, kind="stable")
        return order[amends], ordered[amends]
    return order, ordered


def pair_order(firsts: NDArray[Any], seconds: NDArray[Any]) -> Ints:
    """A stable order for pairs of non-negative integers."""
    if len(firsts) < _FEW or max(_bits(firsts), _bits(seconds)) + len(firsts).bit_length() > 64:
        return np.lexsort((seconds, firsts))
    order = _order_by_top_bits(seconds)
    return order[_order_by_top_bits(firsts[order])]


def sort_pairs(firsts: NDArray[Any], seconds: NDArray[Any]) -> tuple[Ints, Ints]:
    """Sorts pairs of non-negative integers."""
    shift, least = _bits(seconds), int(firsts.min()) if len(firsts) else 0
    if _bits(firsts) + shift > 63:
        order = np.lexsort((seconds, firsts))
        return firsts[order].astype(np.int64), seconds[order].astype(np.int64)
    packed = np.subtract(firsts, least, dtype=np.int64)
    packed <<= shift
    packed |= seconds
    packed = _sorted(packed.view(np.uint64), 0).view(np.int64)
    firsts = packed >> shift
    firsts += least
    packed &= (1 << shift) - 1
    return firsts, packed


def _order_by_top_bits(keys: NDArray[Any]) -> Ints:
    """A stable order by as many of the keys' bits as fit in a word beside a row's number."""
    if len(keys) < _FEW:
        return np.argsort(keys, kind="stable")
    row_bits = len(keys).bit_length()
    packed = (keys - keys.min()).astype(np.uint64, copy=False)
    packed >>= np.uint64(max(_bits(packed) + row_bits - 64, 0))
    packed <<= np.uint64(row_bits)
    packed |= np.arange(len(keys), dtype=np.uint64)
    packed = _sorted(packed, row_bits)
    packed &= np.uint64((1 << row_bits) - 1)
    return packed.view(np.int64)


def _sorted(words: Hashes, low: int) -> Hashes:
    """Sorts words that are already in order by their bits below `low`. It overwrites them."""
    if len(words) >= _FEW and (quick := compiled(20 * len(words))):
        return np.asarray(quick.radix_sort(words, low, _bits(words)))
    words.sort()
    return words


def _bits(values: NDArray[Any]) -> int:
    return int(values.max(initial=0)).bit_length()

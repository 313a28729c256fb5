"""Hashes in one pass over their input, and a hash table for integers."""

from __future__ import annotations

from typing import Any

import numpy as np

from sublin_spark.kernels.arrays import Bytes, Codes, Hashes, Ints
from sublin_spark.kernels.compiled.jit import fixed, jit

_FIRST_SLOTS = 1 << 20
_SPARSEST = 4
"""Values that span less than this many times their count need no hash."""


def hash_integers(ids: Ints, salt: np.uint64) -> Hashes:
    hashes = np.empty(len(ids), np.uint64)
    _hash_integers(fixed(ids), salt, hashes)
    return hashes


def hash_pairs(firsts: Hashes, seconds: Hashes, *, ordered: bool) -> Hashes:
    hashes = np.empty(len(firsts), np.uint64)
    _hash_pairs(fixed(firsts, np.uint64), fixed(seconds, np.uint64), ordered, hashes)
    return hashes


def sum_bytes(data: Bytes, offsets: Ints, table: Hashes) -> Hashes:
    """For each string, the sum of `table[256 * position + byte]`."""
    sums = np.empty(len(offsets) - 1, np.uint64)
    _sum_bytes(fixed(data, np.uint8), fixed(offsets), fixed(table, np.uint64), sums)
    return sums


def fingerprints(data: Bytes, offsets: Ints) -> Ints:
    """Quick hashes of strings, which are never stored. Equal strings get the same one."""
    data, prints = fixed(data, np.uint8), np.empty(len(offsets) - 1, np.uint64)
    # The word that starts at each byte.
    words: Hashes = np.ndarray(max(len(data) - 7, 0), np.uint64, data, strides=(1,))
    _fingerprint(data, words, fixed(offsets), prints)
    return prints.view(np.int64)


def encode(values: Ints) -> tuple[Ints, Codes]:
    """The distinct values in order of first appearance, and each value's place among them."""
    values, distinct = fixed(values), np.empty(len(values), np.int64)
    codes, found, done = np.empty(len(values), np.int32), 0, 0
    least, most = (int(values.min()), int(values.max())) if len(values) else (0, 0)
    if most - least < _SPARSEST * len(values):
        slots = np.full(most - least + 1, -1, np.int32)
        return distinct[: _encode_dense(values, least, slots, distinct, codes)].copy(), codes
    size = min(_FIRST_SLOTS, 4 << len(values).bit_length())
    while done < len(values):
        found, done = _encode(values, done, np.full(size, -1, np.int32), distinct, found, codes)
        size *= 4
    return distinct[:found].copy(), codes


@jit
def _mixed(word: Any) -> Any:
    word += np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@jit
def _hash_integers(ids: Ints, salt: np.uint64, hashes: Hashes) -> None:
    for at in range(len(ids)):
        hashes[at] = _mixed(np.uint64(ids[at]) ^ salt)


@jit
def _hash_pairs(firsts: Hashes, seconds: Hashes, ordered: bool, hashes: Hashes) -> None:
    for at in range(len(firsts)):
        first, second = firsts[at], seconds[at]
        if not ordered:
            first, second = min(first, second), max(first, second)
        hashes[at] = _mixed(_mixed(first) + second)


@jit
def _sum_bytes(data: Bytes, offsets: Ints, table: Hashes, sums: Hashes) -> None:
    for row in range(len(sums)):
        start, total = np.uint64(offsets[row]), np.uint64(0)
        for at in range(np.uint64(offsets[row + 1] - offsets[row])):
            total += table[np.uint64(at << 8) + np.uint64(data[start + np.uint64(at)])]
        sums[row] = total


@jit
def _fingerprint(data: Bytes, words: Hashes, offsets: Ints, prints: Hashes) -> None:
    """A string's last word overlaps the one before it. A shorter string makes up one word."""
    for row in range(len(prints)):
        start, stop = offsets[row], offsets[row + 1]
        total, last = _mixed(np.uint64(stop - start)), np.uint64(0)
        if stop - start < 8:
            for at in range(start, stop):
                last = (last << np.uint64(8)) | data[np.uint64(at)]
        else:
            last = words[np.uint64(stop - 8)]
            while start < stop - 8:
                total = _mixed(total ^ words[np.uint64(start)])
                start += 8
        prints[row] = total ^ last


@jit
def _encode(
    values: Ints, start: int, slots: Any, distinct: Ints, found: int, codes: Any
) -> tuple[int, int]:
    """Goes on from `start` with an empty table of codes, until that is half full."""
    mask = np.uint64(len(slots) - 1)
    for code in range(found):
        slot = _mixed(np.uint64(distinct[code])) & mask
        while slots[slot] >= 0:
            slot = (slot + np.uint64(1)) & mask
        slots[slot] = code
    for at in range(start, len(values)):
        slot = _mixed(np.uint64(values[at])) & mask
        while slots[slot] >= 0 and distinct[np.uint64(slots[slot])] != values[at]:
            slot = (slot + np.uint64(1)) & mask
        if slots[slot] < 0:
            if 2 * found >= len(slots):
                return found, at
            slots[slot], distinct[found] = found, values[at]
            found += 1
        codes[at] = slots[slot]
    return found, len(values)


@jit
def _encode_dense(values: Ints, least: int, slots: Any, distinct: Ints, codes: Any) -> int:
    """An empty slot holds -1. With no branch, the processor looks up many values at once."""
    found = 0
    for at in range(len(values)):
        slot = np.uint64(values[at] - least)
        is_new = slots[slot] < 0
        codes[at] = slots[slot] = slots[slot] + is_new * (found + 1)
        distinct[np.uint64(found)] = values[at]
        found += is_new
    return found

"""Gives each bucket a Spark partition of its own.

Spark sends a row to the partition `hash(key) mod n`. With buckets as keys, some partitions would be
empty and others hold four or five buckets, all in memory at once. Its hash of an `int` is Murmur3
with seed 42, which can be undone. A Spark that hashed otherwise would still keep a bucket together.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sublin_spark.kernels.arrays import Ints

Words = NDArray[Any]
"""Unsigned, of 32 bits, so that products wrap."""


def keys_for(buckets: Ints) -> NDArray[np.int32]:
    """The keys that Spark hashes to `buckets`: each of Murmur3's steps undone, from the last."""
    words = buckets.astype(np.uint32)
    words = _divided(words ^ (words >> 16), 0xC2B2AE35)
    words = _divided(words ^ (words >> 13) ^ (words >> 26), 0x85EBCA6B)
    words = _divided((words ^ (words >> 16) ^ 4) - np.uint32(0xE6546B64), 5)
    words = _divided(_turned_right(words, 13) ^ 42, 0x1B873593)
    return _divided(_turned_right(words, 15), 0xCC9E2D51).view(np.int32)


def _divided(words: Words, factor: int) -> Words:
    return words * np.uint32(pow(factor, -1, 2**32))


def _turned_right(words: Words, bits: int) -> Words:
    return (words >> bits) | (words << (32 - bits))

"""Inner loops compiled by numba. Each has a twin in numpy or scipy that gives the same answers.

Reach them through `acceleration.compiled`, which imports this package only once that pays.
"""

from sublin_spark.kernels.compiled.hashing import (
    encode,
    fingerprints,
    hash_integers,
    hash_pairs,
    sum_bytes,
)
from sublin_spark.kernels.compiled.intersect import common_counts
from sublin_spark.kernels.compiled.sorting import group_order, radix_sort

__all__ = [
    "common_counts",
    "encode",
    "fingerprints",
    "group_order",
    "hash_integers",
    "hash_pairs",
    "radix_sort",
    "sum_bytes",
]

"""Set operations on vertex ids. Hash tables do them, since sorting strings is slow."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from sublin_spark.kernels.acceleration import compiled
from sublin_spark.kernels.arrays import Codes, Ids, Ints
from sublin_spark.kernels.columns import from_numpy, to_numpy


def distinct(ids: Ids) -> tuple[Ids, Ints]:
    """The ids without repeats, in order of first appearance, and each id's place among them."""
    found, codes = encode(from_numpy(ids))
    return to_numpy(found), codes.astype(np.int64)


def encode(ids: pa.Array | pa.ChunkedArray) -> tuple[pa.Array, Codes]:
    """The same for a column without nulls."""
    if ids.type == pa.int64() and (quick := compiled(30 * len(ids))):
        found, codes = quick.encode(to_numpy(ids))
        return from_numpy(found), codes
    chunks = pa.chunked_array(ids if isinstance(ids, pa.ChunkedArray) else [ids])
    chunks = chunks.dictionary_encode().chunks  # They share one dictionary.
    if not chunks:
        return pa.nulls(0, ids.type), np.empty(0, np.int32)
    return chunks[-1].dictionary, to_numpy(pa.chunked_array([part.indices for part in chunks]))


def joined(parts: Iterable[Ids]) -> Ids:
    """The parts end to end. An empty part has no say in whether the ids are integers or strings."""
    return np.concatenate([part for part in parts if len(part)] or [np.empty(0, np.int64)])


def value_counts(parts: Iterable[Ids]) -> tuple[Ids, Ints]:
    """The distinct ids in all the parts, and how often each occurs. One part is held at a time."""
    ids, counts = np.empty(0, np.int64), np.empty(0, np.int64)
    for part in parts:
        known = len(ids)
        ids, places = distinct(joined([ids, part]))
        counts = np.pad(counts, (0, len(ids) - known))
        counts += np.bincount(places[known:], minlength=len(ids))
    return ids, counts

"""Set operations on vertex ids. Hash tables do them, since sorting strings is slow."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from sublin_spark.kernels.acceleration import compiled
from sublin_spark.kernels.arrays import Codes, Hashes, Ids, Ints, run_starts
from sublin_spark.kernels.columns import (
    MOST_TEXT_BYTES,
    from_numpy,
    table_of,
    text_buffers,
    to_numpy,
)
from sublin_spark.kernels.gather import column_taker
from sublin_spark.kernels.hashing import hash_ids
from sublin_spark.kernels.sorting import hash_order

_CHECKED_AT_ONCE = 1 << 14


def distinct(ids: Ids) -> tuple[Ids, Ints]:
    """The ids without repeats, in order of first appearance, and each id's place among them."""
    found, codes = encode(from_numpy(ids))
    return to_numpy(found), codes.astype(np.int64)


def encode(ids: pa.Array | pa.ChunkedArray) -> tuple[pa.Array, Codes]:
    """The same for a column without nulls."""
    if ids.type == pa.int64() and (quick := compiled(30 * len(ids))):
        found, codes = quick.encode(to_numpy(ids))
        return from_numpy(found), codes
    column = ids if isinstance(ids, pa.ChunkedArray) else pa.chunked_array([ids])
    is_text = ids.type == pa.string() and len(ids) and ids.nbytes <= MOST_TEXT_BYTES
    if is_text and (quick := compiled(50 * len(ids))):
        strings = pa.concat_arrays(column.chunks)
        codes = quick.encode(quick.fingerprints(*text_buffers(strings)))[1]
        firsts = np.flatnonzero(run_starts(np.maximum.accumulate(codes)))
        found = column_taker(strings)(firsts)
        if _decodes_to(found, codes, strings):  # Or else two fingerprints collide.
            return found, codes
    chunks = column.dictionary_encode().chunks  # They share one dictionary.
    if not chunks:
        return pa.nulls(0, ids.type), np.empty(0, np.int32)
    return chunks[-1].dictionary, to_numpy(pa.chunked_array([part.indices for part in chunks]))


def encode_by_hash(ids: pa.ChunkedArray, seed: int) -> tuple[pa.Array, Hashes, Codes]:
    """The distinct ids in order of their hashes, those hashes, and each id's place among them.

    The order of `ids` has no say in the codes, so a task that runs again gives the same ones.
    """
    found, codes = encode(ids)
    order, hashes = hash_order(hash_ids(found, seed))
    if np.any(hashes[1:] == hashes[:-1]):  # Two strings collide.
        rows = table_of(hash=hashes, id=found.take(from_numpy(order)), place=order)
        order = to_numpy(rows.sort_by([("hash", "ascending"), ("id", "ascending")])["place"])
    places = np.empty(len(order), np.int32)
    places[order] = np.arange(len(order))
    return column_taker(found)(order), hashes, places.take(codes)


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


def _decodes_to(found: pa.Array, codes: Codes, ids: pa.Array) -> bool:
    take = column_taker(found)
    parts = (slice(at, at + _CHECKED_AT_ONCE) for at in range(0, len(ids), _CHECKED_AT_ONCE))
    return all(take(codes[part]).equals(ids[part]) for part in parts)

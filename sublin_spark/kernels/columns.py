"""Moves columns between Arrow and numpy.

pyarrow's own conversions import pandas wherever it is installed, which takes longer than a whole
estimate. Numbers therefore cross as plain buffers.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

MOST_TEXT_BYTES = 2**31 - 1
"""In one array of type `string`."""

_NUMBERS = {
    pa.from_numpy_dtype(kind): np.dtype(kind)
    for kind in ("int8", "uint8", "int32", "uint32", "int64", "uint64", "float64")
}


def to_numpy(column: pa.Array | pa.ChunkedArray) -> NDArray[Any]:
    """A column without nulls as a numpy array, which may be read-only."""
    if column.type == pa.bool_():
        return to_numpy(column.cast(pa.uint8())).view(bool)
    chunks = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
    dtype = _NUMBERS.get(column.type)
    if dtype is None:
        parts = [chunk.to_numpy(zero_copy_only=False) for chunk in chunks]
    else:
        parts = [
            np.frombuffer(chunk.buffers()[1], dtype, len(chunk), chunk.offset * dtype.itemsize)
            for chunk in chunks
            if len(chunk)
        ]
    if not parts:
        return np.empty(0, dtype or object)
    array: NDArray[Any] = parts[0] if len(parts) == 1 else np.concatenate(parts)
    return array


def from_numpy(values: NDArray[Any]) -> pa.Array:
    """A numpy array of numbers, booleans or strings as an Arrow array."""
    if values.dtype.kind in "OU":
        return pa.array(values, pa.string())
    if values.dtype.kind == "b":
        return from_numpy(values.view(np.uint8)).cast(pa.bool_())
    buffer = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, buffer])


def text_buffers(strings: pa.Array) -> tuple[NDArray[np.uint8], NDArray[Any]]:
    """Views of an array's bytes and offsets: string `i` is `data[offsets[i]:offsets[i + 1]]`."""
    is_narrow = strings.type == pa.string()
    strings = strings if is_narrow else strings.cast(pa.large_string())
    _, offsets, data = strings.buffers()
    count = strings.offset + len(strings) + 1
    bounds = np.frombuffer(offsets, np.int32 if is_narrow else np.int64, count)
    return np.frombuffer(data or b"", np.uint8), bounds[strings.offset :]


def table_of(**columns: NDArray[Any] | pa.Array | pa.ChunkedArray) -> pa.Table:
    """An Arrow table from numpy and Arrow columns."""
    arrays = [from_numpy(c) if isinstance(c, np.ndarray) else c for c in columns.values()]
    return pa.Table.from_arrays(arrays, names=list(columns))

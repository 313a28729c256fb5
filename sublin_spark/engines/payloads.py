"""A message's payload as bytes."""

from __future__ import annotations

import io
import pickle
from typing import Any

import numpy as np
import pyarrow as pa


def dumps(payload: object) -> bytes:
    """A pickle that holds only the rows of a sliced table, and not all of the table it views."""
    file = io.BytesIO()
    _Pickler(file, protocol=5).dump(payload)
    return file.getvalue()


def size_of(payload: object) -> int:
    """About how many bytes the tables, arrays and bytes in `payload` take."""
    if isinstance(payload, pa.Table | pa.Array | np.ndarray):
        return int(payload.nbytes)
    if isinstance(payload, tuple | list | dict):
        return sum(map(size_of, payload.values() if isinstance(payload, dict) else payload))
    return len(payload) if isinstance(payload, bytes) else 0


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, pa.Table | pa.RecordBatch):
            return NotImplemented
        sink = pa.BufferOutputStream()
        with pa.ipc.new_stream(sink, value.schema) as writer:
            writer.write(value)
        reader = _table if isinstance(value, pa.Table) else _batch
        return reader, (pickle.PickleBuffer(sink.getvalue()),)


def _table(stream: bytes) -> pa.Table:
    return pa.ipc.open_stream(pa.py_buffer(stream)).read_all()


def _batch(stream: bytes) -> pa.RecordBatch:
    return pa.ipc.open_stream(pa.py_buffer(stream)).read_next_batch()

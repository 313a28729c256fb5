"""Brings the degrees of an edge's two ends together, in one shuffle by the higher end."""

from __future__ import annotations

from collections.abc import Iterator

import pyarrow as pa

from sublin_spark.engines.base import DRIVER, Message
from sublin_spark.engines.routing import spread
from sublin_spark.kernels.arrays import Ints
from sublin_spark.kernels.columns import table_of, to_numpy
from sublin_spark.quantities import EdgeMoments


def send_degrees(
    bucket: int, vertices: pa.Array, degrees: Ints, ends: pa.Array, others: Ints, buckets: Ints
) -> Iterator[Message]:
    """Keeps a bucket's own `vertices`, and sends to each of `ends` the degree at the other end."""
    yield bucket, ("vertices", table_of(vertex=vertices, degree=degrees))
    yield spread(table_of(vertex=ends, degree=others), buckets, "ends")


def sum_moments(
    quantity: EdgeMoments, bucket: int, parts: list[tuple[str, pa.Table]]
) -> Iterator[Message]:
    import pyarrow.compute as pc

    own = pa.concat_tables(part for label, part in parts if label == "vertices")
    if sent := [part for label, part in parts if label == "ends"]:
        ends = pa.concat_tables(sent)
        degrees = own["degree"].take(pc.index_in(ends["vertex"], own["vertex"].combine_chunks()))
        yield DRIVER, quantity.sums(to_numpy(ends["degree"]), to_numpy(degrees))

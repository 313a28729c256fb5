"""A join's exact size, from the two sides' key counts. The join itself is never made."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa

from sublin_spark.engines.base import DRIVER, Message
from sublin_spark.engines.routing import spread
from sublin_spark.joins.keys import KeyRules, Side, weights
from sublin_spark.kernels.columns import from_numpy, to_numpy


def count(left: Side, right: Side) -> float:
    """Shuffles each chunk's key counts. A side that is joined with itself is read once."""
    sides = {left: (1, 1)} if left is right else {left: (1, 0), right: (0, 1)}
    scanner, rules = left.scanner, left.rules
    bucket_rows = scanner.bucket_rows(*(side.table for side in sides))
    buckets = math.ceil((sum(side.rows for side in sides) + 1) / bucket_rows)

    def stage(_: int, parts: list[pa.Table]) -> list[Message]:
        totals = _totals(rules, pa.concat_tables(parts))
        return [(DRIVER, to_numpy(totals["x"]) @ to_numpy(totals["y"]))]

    inputs = [(side.table, partial(_send, rules, buckets, *roles)) for side, roles in sides.items()]
    return float(sum(scanner.shuffle(inputs, stage, buckets)))


def _send(rules: KeyRules, buckets: int, x: int, y: int, rows: pa.Table) -> Iterator[Message]:
    rows = rules.proper(rows)
    keys = rows.select(rules.names)
    for name, factor in (("x", x), ("y", y)):
        keys = keys.append_column(name, from_numpy(factor * weights(rows)))
    totals = _totals(rules, keys)
    yield spread(totals, (rules.hashes(totals) % np.uint64(buckets)).view(np.int64))


def _totals(rules: KeyRules, rows: pa.Table) -> pa.Table:
    sums = rows.group_by(rules.names, use_threads=False).aggregate([("x", "sum"), ("y", "sum")])
    return sums.select([*rules.names, "x_sum", "y_sum"]).rename_columns([*rules.names, "x", "y"])

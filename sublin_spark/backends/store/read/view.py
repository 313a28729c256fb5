"""Turns stored rows into the simple graph that a caller sees: filtered, merged and sorted."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from sublin_spark.backends.store.edge_order import edge_keys, key_order
from sublin_spark.backends.store.manifest import FORWARD, Expiry, Settings
from sublin_spark.backends.store.partitions import unexpired
from sublin_spark.errors import InputError
from sublin_spark.kernels.adjacency import Adjacency, live_pairs
from sublin_spark.kernels.arrays import Hashes
from sublin_spark.kernels.columns import from_numpy, to_numpy
from sublin_spark.options import Side
from sublin_spark.schema.following import COUNT
from sublin_spark.schema.ids import KEPT_ENDS

if TYPE_CHECKING:
    from pyarrow.compute import Expression

_SWAPPED = KEPT_ENDS | {kept: name for name, kept in KEPT_ENDS.items()}


@dataclass(frozen=True)
class View:
    """Which rows count: those that pass `condition`, an expression over the `filtered` columns."""

    condition: Expression | None = None
    filtered: tuple[str, ...] = ()
    expiry: Expiry | None = None
    counted: bool = False
    """Whether some rows take others away. An edge then lives while its counts sum above zero."""

    def where(self, text: str, settings: Settings) -> View:
        from sublin_spark import filters

        parsed, schema = filters.parse(text), settings.filter_schema
        known = {name.casefold(): KEPT_ENDS.get(name, name) for name in schema.names}
        for name in parsed.columns:
            if name.casefold() not in known:
                kept = ", ".join(schema.names) or "no columns"
                raise InputError(
                    f"Cannot use {name!r}: the store keeps {kept}. "
                    f"Check the name, or build the store with keep=[{name!r}] (--keep)."
                )
        used = {known[name.casefold()] for name in parsed.columns} | set(self.filtered)
        filtered = tuple(name for name in settings.kept if name in used)
        return replace(self, filtered=filtered).narrowed(parsed.to_arrow(schema))

    def narrowed(self, condition: Expression) -> View:
        both = condition if self.condition is None else self.condition & condition
        return replace(self, condition=both)

    @property
    def tested(self) -> list[str]:
        """The columns that tell which rows count."""
        expiring = [self.expiry.column] if self.expiry else []
        return [*self.filtered, *expiring, *([COUNT] if self.counted else [])]

    def columns(self, *, directed: bool = False) -> list[str]:
        """What must be read of a table of edges."""
        return ["src", "dst", *([FORWARD] if directed else []), *self.tested]

    def passing(self, rows: pa.Table) -> pa.Table:
        rows = unexpired(rows, self.expiry)
        if self.condition is None:
            return rows
        # To a condition, `src` is the user's column and not the store's.
        names = rows.column_names
        as_named = rows.rename_columns([_SWAPPED.get(name, name) for name in names])
        return as_named.filter(self.condition).rename_columns(names)

    def adjacency(self, *tables: pa.Table, direction: Side = None) -> Adjacency:
        """The lists in rows of `up`, of `down` or of both; with a direction, only such arcs."""
        rows = self.passing(pa.concat_tables(tables))
        columns = [to_numpy(rows[name]) for name in ["src", "dst", COUNT][: 2 + self.counted]]
        if direction:
            wanted = to_numpy(rows[FORWARD]) == (direction == "out")
            columns = [column[wanted] for column in columns]
        return Adjacency.from_pairs(*(live_pairs(*columns) if self.counted else columns))

    def edges(self, shuffled: pa.Table, settings: Settings) -> tuple[pa.Table, Hashes]:
        """The distinct edges in rows of `shuffled`, and their hashes, in that order."""
        rows = self.passing(shuffled).select(["src", "dst", COUNT][: 2 + self.counted])
        keys = edge_keys(rows, settings.seed, directed=settings.directed)
        order, keys, kept = key_order(rows, keys)
        if self.counted:
            kept[kept] = np.bincount(np.cumsum(kept) - 1, to_numpy(rows[COUNT])[order]) > 0
        return rows.select(["src", "dst"]).take(from_numpy(order[kept])), keys[kept]

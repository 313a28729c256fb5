"""How rows become the edges of a simple graph, and the checks of what a user has declared."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from sublin_spark.backends.wrapped.subgraph import Subgraph, number
from sublin_spark.errors import InputError
from sublin_spark.kernels.adjacency import unordered_pairs
from sublin_spark.kernels.arrays import Bools, Ints, run_starts
from sublin_spark.kernels.intersect import locate
from sublin_spark.kernels.sorting import sort_pairs
from sublin_spark.schema.ids import IdCodec


@dataclass(frozen=True)
class Rules:
    """What a task must know about an edge table. Every row that is read goes through here."""

    name: str
    ids: IdCodec
    directed: bool = False
    clean: bool = False
    symmetric: bool = False
    condition: Any = None
    """An Arrow expression over the columns under the names in `labels`."""
    labels: Sequence[str] = ()

    @property
    def id_type(self) -> pa.DataType:
        return self.ids.inner_type

    def ends(self, rows: pa.Table) -> pa.Table:
        """`src` and `dst`, in encoded ids, of the rows that pass the condition."""
        if self.condition is not None:
            rows = rows.rename_columns(self.labels).filter(self.condition)
        return self.ids.encode_rows(rows.select(range(len(self.ids.columns))))

    def dropped(self, rows: pa.Table) -> Counter[str]:
        """How many of the rows that pass the condition are no edges."""
        import pyarrow.compute as pc

        equal = pc.equal(*self.ends(rows).columns)
        return Counter(null_rows=equal.null_count, self_loops=pc.sum(equal, min_count=0).as_py())

    def proper(self, rows: pa.Table) -> pa.Table:
        """The `ends` of the rows that have two different ones."""
        import pyarrow.compute as pc

        rows = self.ends(rows)
        differ = pc.not_equal(rows["src"], rows["dst"])
        if not differ.null_count and pc.all(differ, min_count=0).as_py():
            return rows
        if self.clean:
            row = rows.filter(pc.invert(differ.fill_null(False))).slice(0, 1).to_pylist()[0]
            raise self._broken(
                "clean", f"the row {tuple(map(self.ids.shown, row.values()))} is not an edge"
            )
        return rows.filter(differ)

    def lighten(self, rows: pa.Table) -> pa.Table:
        """Drops repeats before rows are sent, unless a repeat is a fault that must be seen."""
        return (
            rows if self.clean else rows.group_by(["src", "dst"], use_threads=False).aggregate([])
        )

    def subgraph(self, parts: Sequence[pa.Table], *, both_ways: bool = True) -> Subgraph:
        """The simple graph of some proper rows, which hold every copy of each of their edges.

        Without `both_ways` they hold only the copies that start at the sources among them.
        """
        ids, src, dst = self.arcs(parts)
        if self.symmetric:
            self._check_mirrored(ids, src, dst, both_ways)
        if self.directed:
            return Subgraph(ids, src, dst, directed=True)
        if self.clean and not self.symmetric:
            self._check_once(ids, *sort_pairs(np.minimum(src, dst), np.maximum(src, dst)))
        return Subgraph(ids, *unordered_pairs(src, dst), directed=False)

    def arcs(self, parts: Sequence[pa.Table]) -> tuple[pa.Array, Ints, Ints]:
        """The ids, and the distinct rows in ascending order as places among them."""
        ends = [
            pa.chunked_array([chunk for part in parts for chunk in part[end].chunks], self.id_type)
            for end in ("src", "dst")
        ]
        ids, codes = number(*ends)
        src, dst = sort_pairs(*codes)
        first = self._check_once(ids, src, dst) if self.clean else run_starts(src, dst)
        return ids, src[first], dst[first]

    def _check_once(self, ids: pa.Array, src: Ints, dst: Ints) -> Bools:
        first = run_starts(src, dst)
        if not first.all():
            at = first.argmin()
            raise self._broken(
                "clean", f"it has the edge {self._pair(ids, src[at], dst[at])} twice"
            )
        return first

    def _check_mirrored(self, ids: pa.Array, src: Ints, dst: Ints, both_ways: bool) -> None:
        mirrored = locate(src * len(ids) + dst, dst * len(ids) + src)[1]
        if not both_ways:
            mirrored |= ~np.isin(dst, src)
        if not mirrored.all():
            u, v = src[mirrored.argmin()], dst[mirrored.argmin()]
            raise self._broken(
                "symmetric", f"it has {self._pair(ids, u, v)} without {self._pair(ids, v, u)}"
            )

    def _broken(self, promise: str, fault: str) -> InputError:
        return InputError(
            f"The edge table ({self.name}) was declared {promise}, but {fault}. Mend the table, or "
            f"do not declare it {promise}."
        )

    def _pair(self, ids: pa.Array, *places: int) -> tuple[object, ...]:
        return tuple(self.ids.shown(ids[int(place)].as_py()) for place in places)

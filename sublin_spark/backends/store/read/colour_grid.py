"""An exact sum over triangles that reads a large store once.

With g groups of blocks, a task for each pair of them would read every edge g times. Instead the
vertices get about √g colours, and the edges are shuffled into a cell for each pair of colours. A
task takes the three cells of one triple of colours, so an edge goes to about 3√g tasks.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sublin_spark.backends.store.parquet.index import encode
from sublin_spark.backends.store.read.block_groups import (
    UPWARD,
    BlockGroup,
    GroupRows,
    shuffle_from,
    task_on,
)
from sublin_spark.backends.store.read.snapshot import Snapshot
from sublin_spark.engines.base import DRIVER, Message
from sublin_spark.engines.routing import spread
from sublin_spark.kernels.adjacency import Adjacency
from sublin_spark.kernels.columns import table_of, to_numpy
from sublin_spark.kernels.sorting import sort_pairs
from sublin_spark.quantities import PairSum


def count_in_cells(snapshot: Snapshot, quantity: PairSum, groups: Sequence[BlockGroup]) -> float:
    colours = math.ceil(math.sqrt(1.5 * len(groups)))  # Three cells then hold two groups' worth.
    tasks = [task_on(partial(_to_cells, colours), group) for group in groups]
    stages = (
        (partial(_to_triples, colours), colours**2),
        (partial(_count, quantity, colours), colours**3),
    )
    return math.fsum(shuffle_from(snapshot, tasks, stages))


def _to_cells(colours: int, rows: GroupRows) -> list[Message]:
    """Within a degree class the numbers are in random order, so remainders are even colours."""
    sources, lists = rows.lists(UPWARD).lists
    src, dst = np.repeat(sources, lists.lengths), lists.values
    return [spread(table_of(src=src, dst=dst), src % colours * colours + dst % colours)]


def _to_triples(colours: int, cell: int, parts: list[pa.Table]) -> Iterator[Message]:
    """A cell is sent many times, so it goes compressed."""
    src, dst = sort_pairs(*map(to_numpy, pa.concat_tables(parts).columns))
    packed, (a, b) = encode([table_of(src=src, dst=dst)]), divmod(cell, colours)
    triples = {each for c in range(colours) for each in ((a, b, c), (a, c, b), (c, a, b))}
    for low, middle, high in triples:
        yield (low * colours + middle) * colours + high, (cell, packed)


def _count(
    quantity: PairSum, colours: int, triple: int, parts: list[tuple[int, bytes]]
) -> Iterator[Message]:
    """The triangles whose lowest, middle and highest vertices have the triple's colours."""
    low, middle, high = map(int, np.unravel_index(triple, (colours,) * 3))
    cells = dict(parts)
    first, second = {low * colours + middle, low * colours + high}, {middle * colours + high}
    if first | second <= cells.keys():
        lists, others = (_lists([cells[cell] for cell in wanted]) for wanted in (first, second))
        yield DRIVER, quantity.count(lists, others)


def _lists(cells: Sequence[bytes]) -> Adjacency:
    rows = (pq.ParquetFile(pa.BufferReader(cell)).read(use_threads=False) for cell in cells)
    return Adjacency.from_pairs(*map(to_numpy, pa.concat_tables(rows).columns))

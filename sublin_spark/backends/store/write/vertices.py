"""The middle stages: total each vertex's degree, give it a number, and write the vertex tables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sublin_spark.backends.store.layout import BlockLayout, cell_of
from sublin_spark.backends.store.parquet.scan import Scan
from sublin_spark.backends.store.write.plan import Plan, unstash
from sublin_spark.engines.base import DRIVER, Message
from sublin_spark.engines.routing import spread
from sublin_spark.filesystem import Location
from sublin_spark.kernels.arrays import CLASSES, Hashes, Ints, degree_class
from sublin_spark.kernels.columns import from_numpy, table_of, to_numpy
from sublin_spark.kernels.hashing import hash_ids
from sublin_spark.kernels.ids import encode_by_hash
from sublin_spark.kernels.intersect import locate, renumbered
from sublin_spark.kernels.sorting import group_order

POINTS_PER_FILE = 64


@dataclass(frozen=True)
class Known:
    """The vertices that the store already has."""

    layout: BlockLayout
    lookups: list[Scan]
    """For each bucket, the rows of `lookup` that may concern it, oldest segment first."""


@dataclass(frozen=True)
class Stashed:
    """Where a bucket of vertices waits for its numbers."""

    number: int
    vertices: Location
    requests: Location
    """Which edge bucket knows which vertex by which code."""


@dataclass(frozen=True)
class VertexBucket:
    """What the driver learns of a bucket of vertices. Nothing here grows with their number.

    A new vertex has no number yet, only a negative *ticket* for its class and its turn in it.
    """

    stashed: Stashed
    count: int
    new_vertices: Ints
    new_rows: Ints
    """Both by degree class."""
    points: Ints
    """Numbers or tickets, drawn in proportion to the vertices' rows, for cutting even files."""
    growth: Ints
    """Rows of blocks, what their vertices gain here, and the most that one has gained in all."""
    histograms: dict[str, Counter[int]]
    paths: int


@dataclass(frozen=True)
class Numbering:
    """The driver's answer to the buckets."""

    layout: BlockLayout
    lookup_cells: int
    file_starts: Ints
    """The first vertex of each file of `degrees`."""


def total(plan: Plan, known: Known, bucket: int, parts: list[pa.Table]) -> Iterator[Message]:
    """Sums a bucket's degrees, and finds which of its vertices the store already has."""
    shares = pa.concat_tables(parts)
    ids, hashes, owners = encode_by_hash(shares["id"], plan.settings.seed)

    def summed(column: str) -> Ints:
        return np.bincount(owners, to_numpy(shares[column])).astype(np.int64)

    rows, degrees = summed("rows"), {name: summed(name) for name in plan.settings.degree_columns}
    lookups = known.lookups[bucket].split(plan.task_rows) if known.lookups else []
    numbers, ranks, earlier = _recall(ids, hashes, plan.settings.seed, lookups)
    new = numbers < 0
    ranks[new] = degrees["degree"][new]
    classes = degree_class(ranks)
    numbers[new] = -1 - (_turns(classes[new]) * CLASSES + classes[new])

    step = max(plan.list_rows // POINTS_PER_FILE, 1)
    marks = np.arange(np.random.default_rng(bucket).integers(step), rows.sum(), step)
    gains, before = degrees["degree"][~new], (earlier - ranks)[~new]
    vertices = table_of(id=ids, vertex=numbers, rank=ranks, **degrees)
    requests = table_of(origin=shares["origin"], code=shares["code"], owner=owners)
    report = VertexBucket(
        stashed=Stashed(bucket, plan.stash(vertices), plan.stash(requests)),
        count=len(ids),
        new_vertices=np.bincount(classes[new], minlength=CLASSES),
        new_rows=np.bincount(classes[new], rows[new], CLASSES).astype(np.int64),
        points=numbers[np.searchsorted(np.cumsum(rows), marks, side="right")],
        growth=_by_block(known.layout.block_of(numbers[~new]), gains, before + gains),
        histograms={name: _histogram(column) for name, column in degrees.items()},
        paths=_paths(degrees) if plan.settings.directed else 0,
    )
    yield DRIVER, report


def redeem(numbers: Ints, class_starts: Ints) -> Ints:
    """Turns tickets into numbers, given the bucket's first number in each class."""
    turns, classes = np.divmod(-1 - numbers, CLASSES)
    return np.where(numbers < 0, class_starts[classes] + turns, numbers)


def announce(plan: Plan, numbering: Numbering, task: tuple[Stashed, Ints]) -> Iterator[Message]:
    """Writes a bucket's `lookup` file, and tells each edge bucket its vertices' numbers.

    New vertices go on to `write_degrees`, in the buckets that follow the edges'.
    """
    bucket, class_starts = task
    vertices, requests = unstash(bucket.vertices), unstash(bucket.requests)
    tickets = to_numpy(vertices["vertex"])
    numbers = redeem(tickets, class_starts)
    vertices = vertices.set_column(1, "vertex", from_numpy(numbers))
    cells = cell_of(hash_ids(vertices["id"], plan.settings.seed), numbering.lookup_cells)
    yield from plan.write("lookup", bucket.number, vertices, cells, least_rows=1)

    degrees = plan.settings.sampled_degrees if plan.is_sampled and plan.settings.directed else []
    # No number or degree is above the count of vertices, and narrow rows halve the shuffles.
    kind = pa.int32() if numbering.layout.vertex_count < 2**31 else pa.int64()
    answers = table_of(**{name: vertices[name].cast(kind) for name in ("vertex", "rank", *degrees)})
    answers = answers.take(requests["owner"])
    answers = answers.append_column("code", requests["code"])
    yield spread(answers, to_numpy(requests["origin"]))

    new = tickets < 0
    files = np.searchsorted(numbering.file_starts, numbers[new], side="right") - 1
    yield spread(vertices.filter(from_numpy(new)), plan.buckets + files)


def write_degrees(
    plan: Plan, layout: BlockLayout, file: int, parts: list[pa.Table]
) -> Iterator[Message]:
    vertices = pa.concat_tables(parts).sort_by("vertex")
    blocks = layout.block_of_ascending(to_numpy(vertices["vertex"]))
    yield from plan.write(
        "degrees", file, vertices, blocks, least_rows=plan.settings.block_rows // 16
    )


def _recall(
    ids: pa.Array, hashes: Hashes, seed: int, lookups: list[Scan]
) -> tuple[Ints, Ints, Ints]:
    """Each id's number (-1 if it is new), its degree when first seen, and its degrees' sum."""
    numbers, ranks, sums = np.full(len(ids), -1), *np.zeros((2, len(ids)), np.int64)
    for lookup in reversed(lookups):  # The oldest segment has the last word.
        stored = lookup.read()
        # Both sides are in hash order, so a search drops the unwanted far quicker than a join.
        stored = stored.filter(from_numpy(locate(hashes, hash_ids(stored["id"], seed))[1]))
        matches = pc.index_in(stored["id"], value_set=ids)
        stored, places = stored.filter(matches.is_valid()), to_numpy(matches.drop_null())
        degrees, oldest = to_numpy(stored["degree"]), np.full(len(ids), len(places))
        np.minimum.at(oldest, places, np.arange(len(places)))
        found = np.flatnonzero(oldest < len(places))
        numbers[found] = to_numpy(stored["vertex"])[oldest[found]]
        ranks[found] = degrees[oldest[found]]
        sums += np.bincount(places, degrees, len(ids)).astype(np.int64)
    return numbers, ranks, sums


def _by_block(blocks: Ints, gains: Ints, totals: Ints) -> Ints:
    distinct, places = renumbered(blocks)
    peaks = np.zeros_like(distinct)
    np.maximum.at(peaks, places, totals)
    return np.stack([distinct, np.bincount(places, gains).astype(np.int64), peaks])


def _turns(classes: Ints) -> Ints:
    """How many earlier entries have the same class."""
    order, starts = group_order(classes)
    turns = np.empty_like(classes)
    turns[order] = np.arange(len(classes)) - starts[classes[order]]
    return turns


def _histogram(degrees: Ints) -> Counter[int]:
    values, counts = np.unique(degrees, return_counts=True)
    return Counter(dict(zip(values.tolist(), counts.tolist(), strict=True)))


def _paths(degrees: dict[str, Ints]) -> int:
    """Σ in-degree × out-degree, in Python's integers, which do not wrap."""
    return int(np.dot(degrees["in_degree"].astype(object), degrees["out_degree"].astype(object)))

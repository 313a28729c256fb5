"""What the `blocks` method needs from a graph's layout."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sublin_spark.kernels.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Terms:
    """The terms of a sum that the drawn blocks reveal.

    Term `i` is worth `values[i]` and was seen because blocks `first[i]` and `second[i]` were both
    drawn (they are equal where one block is enough), and then a coin of chance `kept[i]` kept it.
    Blocks are named by their place in the draw.
    """

    first: Ints
    second: Ints
    values: Floats
    kept: Floats
    certain: float = 0.0
    """The sum of further terms that were read on purpose, and stand for no others."""
    unseen: float = 0.0
    """What the reader has signs of, in blocks unlike any that were drawn."""
    doubts: Floats | float = 0.0
    """For each drawn block, the least that its total is likely to differ from its stratum's."""
    classes: Ints | None = None
    """The degree class that each term belongs to, for a sum that is also wanted by class."""
    unit: float = 1.0
    """The size of an ordinary term, if it is not a count."""

    @classmethod
    def of_blocks(cls, totals: Floats) -> Terms:
        """One term for each drawn block."""
        places = np.arange(len(totals))
        return cls(places, places, totals, np.ones(len(totals)))

    @classmethod
    def join(cls, parts: Sequence[Terms]) -> Terms:
        columns = zip(*((p.first, p.second, p.values, p.kept) for p in parts), strict=True)
        first, second, values, kept = map(np.concatenate, columns)
        classes = [part.classes for part in parts if part.classes is not None]
        return cls(
            first, second, values, kept, classes=np.concatenate(classes) if classes else None
        )

    def of_class(self, number: int) -> Terms:
        own = self.classes == number
        return Terms(self.first[own], self.second[own], self.values[own], self.kept[own])


@dataclass(frozen=True)
class Draw:
    """Blocks to read, in ascending order, with the chance that each had of being drawn."""

    blocks: Ints
    chances: Floats
    term_budget: int
    """About how many terms to evaluate, where evaluating all would cost too much."""
    seed: int
    """For the coins that thin the terms. It is the same in every round."""


@dataclass(frozen=True)
class Population:
    """A quantity as a sum of terms over blocks, or over pairs of blocks.

    The arrays have an entry for each block.
    """

    strata: Ints
    """Blocks with one label are alike, and are drawn at one rate."""
    costs: Floats
    """The bytes that reading the block takes."""
    importance: Floats
    """A guess at the best sampling rate, up to a constant factor."""
    ceiling: float
    """A value that the quantity cannot exceed: the upper bound when a sample finds nothing."""
    measure: Callable[[Draw], Terms]
    """Reads a draw, in one round. A later draw includes every earlier one, so caching pays."""
    pairwise: bool = False
    """Whether most terms need two blocks."""
    signed: bool = False
    """Whether a term may be negative."""
    floor: int | Ints = 10
    """The fewest drawn from each block's stratum. A layout that is not random needs more."""
    pilot: int = 48
    """The first draw costs as much as this many average blocks; twice that if `pairwise`."""
    limit: float = float("inf")
    """The most that a draw may cost."""
    irregular: Bools | None = None
    """Blocks in which a dense part may lie. Their strata are taken whole once that costs little."""
    count_cost: float | None = None
    """What an exact count costs, if it does not read these same blocks."""
    room: Callable[[Floats], Floats] | None = None
    """Given each block's rate: how much its stratum may hold that such a draw shows no sign of."""
    room_below: bool = False
    """Whether what is hidden may lower the sum, too."""
    uneven: bool = False
    """Whether a filter may have left the blocks of a stratum unlike, in a sum over pairs."""
    absolute: bool = False
    """Whether epsilon is the error itself, and not a share of the value."""
    top_classes: Ints | None = None
    """The highest degree class of a term in each block, if a term needs no other block."""
    clusters: Ints | None = None
    """For each block, a block that stands for all that are cheaper to read together with it.

    They are drawn together, so must be no more alike than any others of their stratum.
    """

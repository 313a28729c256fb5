"""What a sum over pairs may owe to one vertex that a filter has left far busier than its kind.

Such a vertex's terms show only if its own block is drawn. But it is in many of the drawn lists,
which tells its degree, and its share of the terms grows about as the square of that.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from sublin_spark.estimators.blocks.population import Draw, Terms
from sublin_spark.kernels.arrays import Floats, Ints, Lists, maxima
from sublin_spark.kernels.intersect import locate, renumbered

_DEVIATIONS = 1.5
"""Some vertices are seen often by chance, so a degree is taken this far below its estimate."""
_LEAST_USUAL = 0.05


class Sightings(NamedTuple):
    """Vertices in drawn lists, and two rows: sums of those lists' weights, and of their squares."""

    vertices: Ints
    weights: Floats

    @classmethod
    def of(cls, vertices: Ints, weights: Floats) -> Sightings:
        return cls._summed(vertices, [weights, weights**2])

    @classmethod
    def in_lists(cls, lists: Lists, chances: Floats) -> Sightings:
        return cls.of(lists.values, np.repeat(1 / chances, lists.lengths))

    @classmethod
    def join(cls, parts: Iterable[Sightings]) -> Sightings:
        return cls._summed(*map(np.hstack, zip(*parts, strict=True)))

    @classmethod
    def _summed(cls, vertices: Ints, weights: Iterable[Floats]) -> Sightings:
        distinct, places = renumbered(vertices)
        return cls(distinct, np.array([np.bincount(places, row) for row in weights], np.float64))


def unread_terms(
    terms: Terms, draw: Draw, strata: Ints, blocks: Ints, sightings: Sightings
) -> Floats:
    """For each block, the likely terms of the busiest unread vertex in its stratum.

    `blocks` has the block of each vertex that was sighted.
    """
    count, (degrees, squares) = strata.max() + 1, sightings.weights
    chances = draw.chances[terms.first] * draw.chances[terms.second] * terms.kept
    ends = strata[draw.blocks[np.r_[terms.first, terms.second]]]
    credits = np.bincount(ends, np.tile(terms.values / chances, 2), count)
    pairs = np.bincount(strata[blocks], degrees**2 - squares, count)
    least = np.maximum(degrees - _DEVIATIONS * np.sqrt(squares), 0)
    unread = ~locate(draw.blocks, blocks)[1]
    busiest = maxima(strata[blocks[unread]], least[unread] ** 2, count)
    return np.asarray((credits * busiest / np.maximum(pairs, np.maximum(busiest, 1)))[strata])


def like_the_outliers(terms: Terms, draw: Draw, strata: Ints) -> float:
    """What a draw lacks if some stratum has an unread block as far above its kind as the drawn
    block that stands out most.
    """
    _, strata = np.unique(strata[draw.blocks], return_inverse=True)
    own, other = np.r_[terms.first, terms.second], np.r_[terms.second, terms.first]
    weighted = np.tile(terms.values / terms.kept, 2) / draw.chances[other]
    credits, squares = (np.bincount(own, weighted**p, len(strata)) for p in (1, 2))
    means = (np.bincount(strata, credits) / np.bincount(strata))[strata]
    # The partners' weights make a block's credit noisy, which is no sign of an outlier. Nor is a
    # block that stands out only because its kind has next to nothing.
    usual = np.maximum(means, _LEAST_USUAL * means.max())
    ratios = np.divide(credits - np.sqrt(squares), usual, np.zeros(len(means)), where=means > 0)
    return float(ratios.max() * np.max(means * np.sqrt(1 - draw.chances)))

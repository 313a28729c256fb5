"""The Horvitz–Thompson estimate from a stratified draw of blocks, and its interval.

A term that needs two blocks varies with both, so it is credited in full to each. The variance of
those credits within strata then counts the noise peculiar to a *pair* of blocks twice, and one
copy is taken off again, as in cross-classified sampling.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sublin_spark.estimators.blocks.population import Terms
from sublin_spark.kernels.arrays import Floats, Ints
from sublin_spark.kernels.intersect import renumbered

_CAUTION = 1.06
"""Stopping at the first narrow interval favours variances that came out low. This repays that."""


@dataclass(frozen=True)
class Total:
    """An estimate, and where its variance comes from."""

    value: float
    seen: float
    """The unweighted sum of the terms: the truth is at least this."""
    hits: int
    """How many terms were not zero."""
    by_stratum: Floats
    """The variance of block credits. It includes each row of `by_pair`."""
    by_pair: Floats
    """The variance peculiar to pairs of blocks, for each pair of strata. Symmetric."""
    thinning: float
    """The variance due to thinning. Most of it is also in the two above."""
    variance: float
    freedom: float
    """Satterthwaite's degrees of freedom."""
    skew: float
    """The size and sign of the jumps that skew it: for a Poisson count, one hit's weight."""
    unit: float
    """What one more hit would add, in the stratum drawn most thinly."""

    def interval(
        self, confidence: float, ceiling: float, signed: bool = False
    ) -> tuple[float, float]:
        """A gamma interval after Fay and Feuer, widened from the normal to Student's quantile.

        With many hits it is the usual t interval. With few, or with skewed blocks, it leans
        their way: a sample that misses a rare heavy block is both too low and too sure of itself.
        """
        from scipy.special import gammaincinv, ndtri, stdtrit

        def quantile(mean: float, variance: float, level: float) -> float:
            if variance <= (1e-9 * mean) ** 2:
                return mean
            return float(gammaincinv(mean**2 / variance, level) * variance / mean)

        if not self.hits:
            return -ceiling if signed else 0.0, ceiling
        upper = (1 + confidence) / 2
        variance = self.variance * (_CAUTION * stdtrit(self.freedom, upper) / ndtri(upper)) ** 2
        rise, fall = max(self.skew, self.unit), max(-self.skew, 0)
        if signed:  # The gamma distribution has no negative values, so both arms get the lean.
            arm = float(ndtri(upper) * np.sqrt(variance + (rise + fall) ** 2))
            return self.value - arm, self.value + arm
        low = quantile(self.value, variance + fall**2, 1 - upper) - fall
        high = quantile(self.value + rise, variance + rise**2, upper)
        return min(max(low, self.seen), self.value), max(high, self.value)


def estimate_total(terms: Terms, strata: Ints, drawn: Ints, sizes: Ints) -> Total:
    """Weighs `terms`. Drawn block i is in `strata[i]`; stratum h gave `drawn[h]` of `sizes[h]`."""
    hit = terms.values != 0
    first, second, kept = terms.first[hit], terms.second[hit], terms.kept[hit]
    rates = drawn / sizes
    both = np.outer(rates, rates)
    np.fill_diagonal(both, rates * np.where(sizes > 1, (drawn - 1) / np.maximum(sizes - 1, 1), 1))
    alone = first == second
    chances = np.where(alone, rates[strata[first]], both[strata[first], strata[second]])
    weighted = terms.values[hit] / (chances * kept)

    pairs = _Pairs(first[~alone], second[~alone], weighted[~alone], strata, len(sizes))
    credits = np.bincount(first[alone], weighted[alone], len(strata)) + pairs.credits(drawn)
    deviations = credits - (np.bincount(strata, credits, len(sizes)) / drawn)[strata]
    squares = ((1 - rates) * drawn / np.maximum(drawn - 1, 1))[strata] * deviations**2
    if squares.sum() <= (1e-9 * weighted.sum()) ** 2:
        # Blocks that all agree say nothing of a rare odd one: suppose that one had been empty.
        squares = ((1 - rates) / drawn)[strata] * credits**2
    # A few blocks may agree by chance, too, more closely than the reader knows that they can.
    least = ((1 - rates) / rates**2)[strata] * terms.doubts**2
    too_close = np.bincount(strata, squares) < np.bincount(strata, least)
    squares = np.where(too_close[strata], least, squares)
    by_stratum = np.bincount(strata, squares, len(sizes)).astype(np.float64)
    by_pair = np.outer(1 - rates, 1 - rates) * pairs.interaction(drawn)

    # The doubled part cannot, in expectation, be more than half.
    total = float(by_stratum.sum())
    doubled = min(float(np.triu(by_pair).sum()), total / 2)
    thinning = (1 - kept) * weighted**2
    unseen_thinning = float(np.sum(chances * thinning))
    variance = total - doubled + unseen_thinning

    skew = float(np.sum(squares * deviations * (1 - rates)[strata])) / total if total else 0.0
    return Total(
        value=float(weighted.sum()),
        seen=float(terms.values.sum()),
        hits=int(hit.sum()),
        by_stratum=by_stratum,
        by_pair=by_pair,
        thinning=float(thinning.sum()),
        variance=variance,
        freedom=_freedom(squares, strata, drawn, total + unseen_thinning),
        skew=skew,
        unit=terms.unit * float(1 / rates.min() - 1),
    )


def with_control(totals: Floats, control: Floats, strata: Ints, blocks: Ints) -> Floats:
    """The `totals` of drawn `blocks`, corrected for how each one's `control` differs from its kind.

    `control` is positive, and known for every block. Each block is corrected at the ratio that the
    *other* drawn blocks of its stratum show: Mickey's ratio estimator, which has no bias.
    """
    _, strata = np.unique(strata, return_inverse=True)
    sizes, whole = np.bincount(strata), np.bincount(strata, control)
    strata, control = strata[blocks], control[blocks]

    def summed(values: Floats) -> Floats:
        return np.asarray(np.bincount(strata, values)[strata])

    others = summed(control) - control
    ratios = np.divide(summed(totals) - totals, others, np.zeros(len(blocks)), where=others > 0)
    # A stratum is finite, so the other drawn blocks say something of this one. That is put back.
    mean_drawn = summed(control) / summed(np.ones(len(blocks)))
    finite = summed(ratios * (control - mean_drawn)) / sizes[strata]
    return np.asarray(totals - ratios * (control - (whole / sizes)[strata]) + finite)


class _Pairs:
    """The weighted terms that join two different blocks, as a sparse symmetric matrix."""

    def __init__(self, first: Ints, second: Ints, weighted: Floats, strata: Ints, count: int):
        blocks = len(strata)
        keys = np.minimum(first, second) * blocks + np.maximum(first, second)
        cells, cell_of_term = renumbered(keys)
        sums = np.bincount(cell_of_term, weighted, len(cells))
        low, high = np.divmod(cells, blocks)
        rows, columns, sums = np.r_[low, high], np.r_[high, low], np.r_[sums, sums]
        self._strata = strata
        self._row_sums = _sum_into((blocks, count), rows, strata[columns], sums)
        self._squares = _sum_into((count, count), strata[rows], strata[columns], sums**2)

    def credits(self, drawn: Ints) -> Floats:
        """Each block's total, with the jackknife's factor for partners in its own stratum."""
        own = self._row_sums[np.arange(len(self._strata)), self._strata]
        extra = 1 / np.maximum(drawn - 2, 1)
        credits: Floats = self._row_sums.sum(axis=1) + own * extra[self._strata]
        return credits

    def interaction(self, drawn: Ints) -> Floats:
        """For each pair of strata, the scaled sum of squares left after row and column effects."""
        n = drawn.astype(np.float64)
        totals, row_squares = np.zeros_like(self._squares), np.zeros_like(self._squares)
        np.add.at(totals, self._strata, self._row_sums)
        np.add.at(row_squares, self._strata, self._row_sums**2)

        by_rows = row_squares / n
        across = self._squares - by_rows - by_rows.T + totals**2 / np.outer(n, n)
        bessel = n / np.maximum(n - 1, 1)
        across *= np.outer(bessel, bessel)

        # Within a stratum the matrix has no diagonal, and holds every pair twice.
        n = np.maximum(n, 4)
        within = np.diag(self._squares) / 2 - np.diag(row_squares) / (n - 2)
        within += np.diag(totals) ** 2 / (2 * (n - 1) * (n - 2))
        np.fill_diagonal(across, within * n * (n - 1) / ((n - 2) * (n - 3)) * (drawn >= 4))
        return np.maximum(across, 0)


def _sum_into(shape: tuple[int, int], rows: Ints, columns: Ints, values: Floats) -> Floats:
    sums = np.bincount(rows * shape[1] + columns, values, shape[0] * shape[1])
    return sums.astype(np.float64).reshape(shape)


def _freedom(squares: Floats, strata: Ints, drawn: Ints, total: float) -> float:
    """Satterthwaite's degrees of freedom, lowered where a few blocks make most of the variance."""
    if not total:
        return float("inf")
    shares = squares / total
    by_stratum = np.bincount(strata, shares, len(drawn))
    if_normal = np.sum(by_stratum**2 / np.maximum(drawn - 1, 1))
    observed = np.sum((shares - (by_stratum / drawn)[strata]) ** 2) / 2
    return float(1 / max(if_normal, observed, 1e-6))

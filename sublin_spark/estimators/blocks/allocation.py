"""How many blocks to draw from each stratum."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from sublin_spark.estimators.blocks.population import Population
from sublin_spark.estimators.blocks.variance import Total
from sublin_spark.kernels.arrays import Floats, Ints
from sublin_spark.options import generator

_COMPLETION_SHARE = 0.25


class Strata:
    """Blocks in strata, each in a seeded order. A draw takes the first few of each."""

    def __init__(self, population: Population, seed: int) -> None:
        _, self.of_block = np.unique(population.strata, return_inverse=True)
        self.sizes: Ints = np.bincount(self.of_block)
        self.floor: Ints = np.zeros_like(self.sizes)
        self.floor[self.of_block] = np.minimum(self.sizes[self.of_block], population.floor)
        self._block_costs = np.maximum(
            np.bincount(self.of_block, population.costs) / self.sizes, 1e-9
        )
        self._importance = np.bincount(self.of_block, population.importance) / self.sizes
        irregular = self.of_block[
            slice(0) if population.irregular is None else population.irregular
        ]
        self._irregular = sorted(set(irregular), key=lambda stratum: -self._importance[stratum])
        # One stream for every quantity, so that estimates made together draw the same blocks.
        keys = generator(seed, "blocks").random(len(population.strata))
        shared = keys if population.clusters is None else keys[population.clusters]
        order = np.lexsort((keys, shared, self.of_block))
        starts = np.cumsum(self.sizes) - self.sizes
        self._turns = np.empty(len(order), np.int64)
        self._turns[order] = np.arange(len(order)) - np.repeat(starts, self.sizes)
        if population.clusters is not None:
            # From a random block on, round a circle: else a short cluster would be drawn too often.
            offsets = generator(seed, "clusters").integers(self.sizes)
            self._turns = (self._turns - offsets[self.of_block]) % self.sizes[self.of_block]

    def blocks(self, drawn: Ints) -> Ints:
        return np.flatnonzero(self._turns < drawn[self.of_block])

    def cost(self, drawn: Ints) -> float:
        return float(np.sum(drawn * self._block_costs))

    def by_importance(self, least: Ints, cost: float, limit: int) -> Ints:
        """The largest draw, at the guessed rates, within `cost` bytes and `limit` blocks."""

        def too_large(drawn: Ints) -> bool:
            return self.cost(drawn) > cost or drawn.sum() > limit

        return self._scale(self._importance, least, too_large)[0]

    def for_variance(self, total: Total, drawn: Ints, target: float) -> Ints:
        """The cheapest larger draw whose variance should be `target`: Neyman's allocation.

        With x = 1/rate − 1 for each stratum, the variance is Σ a·x + Σ b·x·x′ over strata and
        pairs of strata. `total` gives a and b.
        """
        odds = np.maximum(self.sizes / drawn - 1, 1e-12)
        # A pair within one stratum is in that stratum's credits twice.
        by_pair = total.by_pair + np.diag(np.diag(total.by_pair))
        single = np.maximum(total.by_stratum - by_pair.sum(axis=1), total.by_stratum / 10) / odds
        paired = by_pair / np.outer(odds, odds)

        def predict(plan: Ints) -> float:
            x = self.sizes / plan - 1
            return float(single @ x + x @ paired @ x / 2)

        # Anchor the model to the variance really seen, which has terms that it leaves out.
        goal = target * predict(drawn) / total.variance
        plan = drawn
        for _ in range(3):  # A stratum's best rate depends on its partners' rates.
            spread = single + paired @ (self.sizes / plan - 1)
            rates = np.sqrt(spread / (self._block_costs * self.sizes))
            plan = self._scale(self._steadied(rates), drawn, lambda p: predict(p) <= goal)[1]
        return plan

    def completed(self, drawn: Ints, limit: int) -> Ints:
        """The draw with as many irregular strata taken whole as adds little to its cost."""
        most = (1 + _COMPLETION_SHARE) * self.cost(drawn)
        for stratum in self._irregular:
            larger = np.where(np.arange(len(drawn)) == stratum, self.sizes, drawn)
            if self.cost(larger) <= most and larger.sum() <= limit:
                drawn = larger
        return drawn

    def rates(self, drawn: Ints) -> Floats:
        """Each block's chance of being drawn."""
        return np.asarray((drawn / self.sizes)[self.of_block])

    def for_room(self, room: Callable[[Floats], Floats], drawn: Ints, target: float) -> Ints:
        """The cheaper way to leave no more than `target` unseen: more of every stratum, or more of
        those that could hide as much."""
        suspect = np.bincount(self.of_block, room(self.rates(drawn)) > target) > 0
        plans = (
            self._scale(rates, drawn, lambda plan: room(self.rates(plan)).max() <= target)[1]
            for rates in (np.ones(len(drawn)), suspect.astype(np.float64))
        )
        return min(plans, key=self.cost)

    def _steadied(self, rates: Floats) -> Floats:
        """Keeps a stratum that looked quiet by chance from being starved, which would bias."""
        costs = self._block_costs * self.sizes
        guessed = self._importance * (rates @ costs) / (self._importance @ costs)
        return np.sqrt(rates**2 + guessed**2 / 4)

    def _scale(
        self, rates: Floats, least: Ints, reached: Callable[[Ints], bool]
    ) -> tuple[Ints, Ints]:
        """Scales `rates` up, and returns the draws just before and after `reached` turns true."""
        shape = np.maximum(rates / max(rates.max(), 1e-300), 1e-12) * self.sizes

        def draw(log_scale: float) -> Ints:
            drawn: Ints = np.clip(shape * 2.0**log_scale, least, self.sizes).astype(np.int64)
            return drawn

        low, high = -41.0, 41.0
        for _ in range(18):
            middle = (low + high) / 2
            low, high = (low, middle) if reached(draw(middle)) else (middle, high)
        return draw(low), draw(high)

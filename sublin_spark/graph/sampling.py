"""A graph's samples."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from sublin_spark.backends.base import Backend
from sublin_spark.backends.reader import Reader
from sublin_spark.engines.rows import HeldRows
from sublin_spark.errors import UnsupportedError
from sublin_spark.estimators.dispatch import SAMPLE_METHODS
from sublin_spark.graph.costs import CostTracker
from sublin_spark.graph.estimating import require_direction
from sublin_spark.kernels.columns import table_of, to_numpy
from sublin_spark.options import (
    Direction,
    SampleRequest,
    check_choice,
    check_draws,
    resolve_seed,
)
from sublin_spark.results import Rows, Sample
from sublin_spark.schema.decoded import decoded

if TYPE_CHECKING:
    from sublin_spark.graph.neighbours import NeighbourSample


class Sampling:
    _backend: Backend

    def sample_edges(
        self,
        count: int | None = None,
        *,
        fraction: float | None = None,
        replace: bool = False,
        seed: int | None = None,
        method: str = "auto",
        epsilon: float = 0.05,
        guarantee: str = "empirical",
    ) -> Sample:
        """Draws `count` uniform edges, or each edge with chance `fraction`.

        Args:
            replace: Whether an edge may be drawn more than once.
            method: "blocks" reads little more than the sample itself, but its draws from one store
                share its random order. "direct" makes independent lookups. The papers' methods
                are "light-heavy", "walk" and "hash".
            epsilon: How far from uniform "light-heavy" and "walk" may be.
            guarantee: "proved" makes "auto" choose independent draws.
        """
        request = SampleRequest(
            resolve_seed(seed), count, fraction, replace, method, epsilon, guarantee
        )
        check_choice("method", method, SAMPLE_METHODS)
        costs = CostTracker(self._backend)
        rows, method = self._draw(costs.reader, request)
        return Sample(self._decoded(rows), method, request.seed, **costs.take())

    def sample_vertices(
        self,
        count: int,
        *,
        by_degree: bool = False,
        seed: int | None = None,
        guarantee: str = "empirical",
    ) -> Sample:
        """Draws `count` vertices with replacement: uniformly, or in proportion to their degree.

        In a bipartite graph, the column `side` says whether each `id` is a "src" or a "dst".

        Args:
            guarantee: Draws from one store share its random order, and read little more than the
                sample. "proved" makes them independent.
        """
        from sublin_spark import samplers
        from sublin_spark.oracle.numbered import is_stored

        check_draws("count", count, least=0)
        request = SampleRequest(resolve_seed(seed), count, replace=True, guarantee=guarantee)
        costs, seed = CostTracker(self._backend), request.seed
        oracle, linked = costs.reader.oracle, costs.reader.has_former_vertices
        by_blocks = guarantee == "empirical" and is_stored(oracle)
        if by_degree and by_blocks:
            edges = self._draw(costs.reader, request)[0].to_arrow()
            ids = samplers.random_ends(to_numpy(edges["src"]), to_numpy(edges["dst"]), seed)
        else:
            ids = samplers.sample_vertices(
                oracle, count, by_degree, seed, linked=linked, guarantee=guarantee
            )
        rows = HeldRows(table_of(id=ids), self._backend.spark)
        return Sample(
            self._decoded(rows), "blocks" if by_blocks else "direct", seed, **costs.take()
        )

    def sample_neighbours(
        self,
        seeds: Any,
        fanout: Iterable[int] | int,
        *,
        direction: Direction | None = None,
        seed: int | None = None,
    ) -> NeighbourSample:
        """Draws up to `fanout[0]` distinct uniform neighbours of each seed, then up to `fanout[1]`
        of each vertex so drawn, and so on.

        A row has the vertex as `src`, its neighbour as `dst`, and the `hop`, from 1. In a bipartite
        graph those columns keep to their own sides, and `side` says which end drew the other.
        Seeds with no edge are named in a warning, and counted in `unknown_seeds`.

        Args:
            seeds: A list of ids, a sample of vertices, or a table, DataFrame or path with a column
                `id`. The sample of a large Spark DataFrame stays on the executors and is drawn
                again each time it is used, so the DataFrame must give the same rows each time.
            direction: In a directed graph, follow only "out" or only "in" arcs.
        """
        from sublin_spark.graph.neighbours import NeighbourSample, draw_neighbours
        from sublin_spark.samplers.neighbours import plan_hops

        seed = resolve_seed(seed)
        hops = plan_hops(fanout, direction, seed)
        if direction:
            require_direction(self._backend, f"{direction}-neighbours")
        costs = CostTracker(self._backend)
        rows, unknown = draw_neighbours(self._backend, costs.reader, seeds, hops)
        return NeighbourSample(
            self._decoded(rows), "direct", seed, **costs.take(), unknown_seeds=unknown
        )

    def _decoded(self, rows: Rows) -> Rows:
        return decoded(rows, self._backend.ids)

    def _draw(self, reader: Reader, request: SampleRequest) -> tuple[Rows, str]:
        empirical = request.guarantee == "empirical"
        by_blocks = empirical and request.method in ("auto", "blocks")
        if by_blocks and (rows := reader.sample_blocks(request)) is not None:
            return rows, "blocks"

        from sublin_spark import samplers

        check_draws("The sample size", request.count or 0, least=0)
        usable = samplers.methods_for(reader.oracle)
        if not usable and not empirical and reader.oracle.directed:
            raise UnsupportedError(
                "Independent draws of arcs need an oracle with random edges. A store has them if "
                "it has no filter or partitions, and no change since it was built or compacted. "
                "Otherwise sample it with guarantee='empirical'."
            )
        if request.method not in ("auto", *usable):
            others = ["auto", *usable] if empirical else usable
            raise UnsupportedError(
                f"method={request.method!r} cannot sample this graph with the {request.guarantee} "
                f"guarantee. These can: {', '.join(others)}."
            )
        src, dst, method = samplers.sample_edges(reader.oracle, request)
        return HeldRows(table_of(src=src, dst=dst), self._backend.spark), method

"""Opens any source of edges."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from sublin_spark.engines.session import require_session
from sublin_spark.errors import InputError
from sublin_spark.filesystem import Location
from sublin_spark.sources.delta import open_delta
from sublin_spark.sources.edges import EdgeSource
from sublin_spark.sources.frames import open_frame, open_table
from sublin_spark.sources.kinds import kind_of
from sublin_spark.sources.memory import open_memory
from sublin_spark.sources.names import Column, Wanted
from sublin_spark.sources.parquet import open_parquet
from sublin_spark.sources.text.options import TextOptions

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def open_edges(
    source: Any,
    *,
    src: Column | None = None,
    dst: Column | None = None,
    keep: Iterable[Column] | Column = (),
    spark: SparkSession | None = None,
    text: TextOptions | Mapping[str, Any] | None = None,
) -> EdgeSource:
    """Opens a path, a glob, a table's name, a DataFrame or Arrow data as rows of edges.

    `src`, `dst` and those in `keep` are columns' names or positions. `text` overrides what would be
    detected in a text file.
    """
    wanted = Wanted(src, dst, (keep,) if isinstance(keep, str | int) else tuple(keep))
    options = TextOptions.of(text)
    kind = kind_of(source, spark)
    if kind == "text":
        from sublin_spark.sources.text.opening import open_text

        return open_text(Location.of(source), wanted, options, spark)
    if options != TextOptions():
        raise InputError(f"Text options do not apply to a {kind} source. Leave them out.")
    if kind == "parquet":
        return open_parquet(Location.of(source), wanted)
    if kind == "delta":
        return open_delta(Location.of(source), wanted, spark)
    if kind == "catalog":
        return open_table(source, wanted, require_session(spark))
    if kind == "spark":
        return open_frame(source, "the DataFrame", wanted)
    return open_memory(source, wanted)

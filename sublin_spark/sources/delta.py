"""Edges in a Delta table at a path, as of the version that is newest when it is opened."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pyarrow as pa

from sublin_spark.engines.session import require_session
from sublin_spark.errors import InputError, UnsupportedError
from sublin_spark.filesystem import Location
from sublin_spark.sources.edges import EdgeSource
from sublin_spark.sources.frames import open_frame
from sublin_spark.sources.names import Wanted
from sublin_spark.sources.parquet import describe, edges_in

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_HARMLESS_FEATURES = {"timestampNtz", "v2Checkpoint", "vacuumProtocolCheck"}
"""Reader features under which the live Parquet files still are the table."""


def open_delta(location: Location, wanted: Wanted, spark: SparkSession | None) -> EdgeSource:
    from deltalake import DeltaTable
    from deltalake.exceptions import DeltaError

    try:
        table = DeltaTable(location.uri)
    except (DeltaError, OSError) as error:
        if spark is not None:
            return _through_spark(location, None, "features that deltalake lacks", wanted, spark)
        raise InputError(
            f"Cannot read the Delta table at {location}: {error}. If the table is sound, read it "
            "with Spark and pass the DataFrame."
        ) from error
    features = set(table.protocol().reader_features or ()) - _HARMLESS_FEATURES
    if table.metadata().configuration.get("delta.columnMapping.mode", "none") != "none":
        features.add("columnMapping")
    if features:
        return _through_spark(location, table.version(), ", ".join(sorted(features)), wanted, spark)

    schema = pa.schema(table.schema().to_arrow())
    columns = [schema.field(at) for at in wanted.positions(schema.names)]
    locations, partitions = _live_files(table, location)
    return edges_in(str(location), describe(locations, partitions), columns)


def _live_files(table: Any, root: Location) -> tuple[list[Location], list[dict[str, Any]]]:
    from urllib.parse import unquote

    if not table.file_uris():
        return [], []
    actions = pa.table(table.get_add_actions(flatten=True)).sort_by("path")
    paths = [unquote(path) for path in actions["path"].to_pylist()]
    keys = table.metadata().partition_columns
    values = {key: actions[f"partition.{key}"].to_pylist() for key in keys}
    return (
        [Location.of(path) if ":/" in path else root / path for path in paths],
        [{key: values[key][at] for key in keys} for at in range(len(paths))],
    )


def _through_spark(
    location: Location, version: int | None, why: str, wanted: Wanted, spark: SparkSession | None
) -> EdgeSource:
    needs = f"The Delta table at {location} uses {why}, so it needs Spark with delta-spark"
    try:
        reader = require_session(spark).read.format("delta")
        if version is not None:
            reader = reader.option("versionAsOf", version)
        frame = reader.load(location.spark_uri)
        frame.schema  # noqa: B018  (Spark Connect resolves a table only when asked)
    except Exception as error:  # Py4J, Spark and Spark Connect share no base class
        raise UnsupportedError(f"{needs}. That failed: {str(error)[:300]}") from error
    return open_frame(frame, str(location), wanted)

"""An edge table as the builder sees it, wherever it comes from."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Protocol

import pyarrow as pa

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession


class EdgeSource(Protocol):
    """Rows of `src`, `dst` and the kept columns, with loops, nulls and duplicates still in."""

    @property
    def name(self) -> str:
        """What to call the source in a message."""

    @property
    def schema(self) -> pa.Schema:
        """`src` and `dst`, both int64 or both string, then the kept columns in the order asked."""

    @property
    def end_names(self) -> tuple[str, str]:
        """What the source itself calls `src` and `dst`."""

    @property
    def needs_spark(self) -> bool:
        """Whether only Spark can read it: a DataFrame, a catalog name, deletion vectors."""

    @property
    def size_bytes(self) -> int | None:
        """The bytes that one pass reads, if known."""

    def estimate_rows(self) -> int:
        """The number of rows, at least roughly, as cheaply as the source allows."""

    def batches(self) -> Iterator[pa.RecordBatch]:
        """The rows, read with no JVM, in `schema` exactly."""

    def to_spark(self, spark: SparkSession) -> DataFrame:
        """The same rows, with the same column names and matching types, read by the executors."""

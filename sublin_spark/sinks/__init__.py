"""Writes estimates and samples to Delta tables, exactly once for each run."""

from sublin_spark.sinks.output import check_output, read_table, write_estimates, write_sample
from sublin_spark.sinks.rows import measure

__all__ = ["check_output", "measure", "read_table", "write_estimates", "write_sample"]

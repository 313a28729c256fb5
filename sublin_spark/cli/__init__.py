"""The `sublin` command, and its forms for spark-submit and for a Databricks wheel task."""

from sublin_spark.cli.entry import main, submit, task

__all__ = ["main", "submit", "task"]

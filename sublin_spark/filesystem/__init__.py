"""The one place that knows locations and filesystems."""

from sublin_spark.filesystem.location import Entry, Location

__all__ = ["Entry", "Location"]

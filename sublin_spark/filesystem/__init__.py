"""The one place that knows locations and filesystems."""

from sublin_spark.filesystem.base import Entry
from sublin_spark.filesystem.location import Location

__all__ = ["Entry", "Location"]

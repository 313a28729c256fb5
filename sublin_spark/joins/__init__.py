"""The number of rows in an inner equi-join, without making the join."""

from sublin_spark.joins.sizes import METHODS, join_size, self_join_size

__all__ = ["METHODS", "join_size", "self_join_size"]

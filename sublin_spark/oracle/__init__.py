"""Batched lookups in a graph: the one way that the papers' algorithms see it."""

from sublin_spark.oracle.adapters import HashOrdered, Paged, Restricted
from sublin_spark.oracle.batch import Oracle
from sublin_spark.oracle.memory import MemoryGraph

__all__ = ["HashOrdered", "MemoryGraph", "Oracle", "Paged", "Restricted"]

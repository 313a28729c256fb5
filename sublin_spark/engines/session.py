"""Finds or starts a SparkSession. Importing this module does not import Spark."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


def active_session() -> SparkSession | None:
    """The session that the program already has, if any."""
    if "pyspark" not in sys.modules:
        return None
    from pyspark.sql import SparkSession

    return SparkSession.getActiveSession()


def require_session(spark: SparkSession | None) -> SparkSession:
    """`spark`, or else the active session, or else a new one."""
    if session := spark or active_session():
        return session
    from pyspark.sql import SparkSession

    return SparkSession.builder.getOrCreate()

"""Finds or starts a SparkSession. Importing this module does not import Spark.

A session that the caller made, or that a platform provides, is used as it is: nothing here stops
it or changes a setting. Only a program that has no Spark of its own gets one set up.
"""

from __future__ import annotations

import contextlib
import importlib.util
import os
import shlex
import shutil
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from sublin_spark.errors import UnsupportedError

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_PROVIDED = ("PYSPARK_GATEWAY_PORT", "SPARK_REMOTE", "DATABRICKS_RUNTIME_VERSION")
"""Variables that spark-submit, Spark Connect and Databricks set. Each brings its own JVM."""

_LOCAL_SETTINGS = {
    "spark.app.name": "sublin",
    "spark.driver.host": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    # Delta's default of 50 tasks to read a table's log suits a cluster, not one machine.
    "spark.databricks.delta.snapshotPartitions": "2",
}


def active_session() -> SparkSession | None:
    """The session that the program already has, if any."""
    if "pyspark" not in sys.modules:
        return None
    from pyspark.errors import PySparkException
    from pyspark.sql import SparkSession

    try:
        # Unlike `getActiveSession`, this also finds a session that another thread started.
        return SparkSession.active()
    except PySparkException:
        return None


def spark_available() -> bool:
    """Whether there is a session, or all that it takes to start one."""
    return active_session() is not None or _obstacle() is None


def spark_is_provided() -> bool:
    """Whether the program runs under spark-submit, Spark Connect or Databricks."""
    return any(name in os.environ for name in _PROVIDED)


def require_session(spark: SparkSession | None) -> SparkSession:
    """`spark`, or else the active session, or else a new one."""
    if session := spark or active_session():
        return session
    if obstacle := _obstacle():
        raise UnsupportedError(f"This needs Spark, but {obstacle}")
    if spark_is_provided():
        return _get_or_create({})
    return start_session()


def start_session(settings: Mapping[str, str] | None = None) -> SparkSession:
    """Starts a quiet session on this machine, with Delta if its jars can be had.

    An installation with a spark-defaults.conf keeps its own settings, such as its cluster.
    """
    from sublin_spark.engines import jars

    named = jars.named()
    site = Path(os.environ.get("SPARK_CONF_DIR") or jars.spark_home() / "conf")
    if (site / "spark-defaults.conf").is_file():
        return _get_or_create({**jars.delta_settings(named or []), **(settings or {})})
    delta = jars.delta_settings(jars.downloaded() if named is None else named)
    with _environment(_local_environment()):
        return _get_or_create({**_LOCAL_SETTINGS, **delta, **(settings or {})})


def has_delta(spark: SparkSession) -> bool:
    """Whether this session can read and write Delta tables."""
    from pyspark.errors import PySparkException

    if "DATABRICKS_RUNTIME_VERSION" in os.environ:
        return True
    try:
        extensions = spark.conf.get("spark.sql.extensions", "") or ""
        return "Delta" in extensions or spark.conf.get("spark.sql.sources.default") == "delta"
    except PySparkException:
        # Only Databricks refuses to show a setting, and it always has Delta.
        return True


def _obstacle() -> str | None:
    """What keeps a session from starting, and the remedy."""
    if "pyspark" not in sys.modules and importlib.util.find_spec("pyspark") is None:
        return "pyspark is not installed. Install sublin-spark with its `spark` extra."
    if spark_is_provided():
        return None
    if java_home := os.environ.get("JAVA_HOME"):
        if shutil.which("java", path=os.path.join(java_home, "bin")) is None:
            return f"JAVA_HOME ({java_home}) holds no bin/java. Point it at Java 17 or later."
    elif shutil.which("java") is None:
        return "Java was not found. Install Java 17 or later, and put it on PATH or set JAVA_HOME."
    return None


def _get_or_create(settings: Mapping[str, str]) -> SparkSession:
    from pyspark.errors import PySparkRuntimeError
    from pyspark.sql import SparkSession

    try:
        return SparkSession.builder.config(map=dict(settings)).getOrCreate()
    except PySparkRuntimeError as error:
        raise UnsupportedError(
            f"Spark did not start: {error} Check that `java -version` shows 17 or later."
        ) from error


def _local_environment() -> dict[str, str]:
    """What Spark reads from the environment as it starts. The user's own values win."""
    logs = Path(__file__).with_name("log4j2.properties").as_uri()
    defaults = {
        "PYSPARK_PYTHON": sys.executable,
        "SPARK_LOCAL_IP": "127.0.0.1",
        "SPARK_SUBMIT_OPTS": shlex.quote(f"-Dlog4j2.configurationFile={logs}"),
    }
    if hasattr(os, "sysconf"):
        # The driver is the executor too, and Spark's default of 1 GB suits neither.
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        defaults["SPARK_DRIVER_MEMORY"] = f"{max(memory >> 22, 1024)}m"
    return {name: value for name, value in defaults.items() if name not in os.environ}


@contextlib.contextmanager
def _environment(added: Mapping[str, str]) -> Iterator[None]:
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]

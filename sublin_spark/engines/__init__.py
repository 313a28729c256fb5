"""Engines run planned work: on threads with no JVM, or in Spark tasks. Both give one answer."""

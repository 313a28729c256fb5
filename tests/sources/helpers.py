from contextlib import contextmanager

import pyarrow as pa

from sublin_spark.sources import open_edges

P = [(10, 20), (20, 30), (10, 30), (30, 40)]
NAMES = [("ann", "bob"), ("bob", "cy"), ("ann", "cy"), ("cy", "di")]
"""A triangle with a tail."""


def rows_of(source, **options):
    """The rows of a source, opened or not, as tuples. Every batch must have its schema."""
    edges = source if hasattr(source, "end_names") else open_edges(source, **options)
    table = pa.Table.from_batches(edges.batches(), edges.schema)
    return list(zip(*(column.to_pylist() for column in table.columns), strict=True))


def rows_on_spark(edges, spark):
    frame = edges.to_spark(spark)
    assert frame.columns == edges.schema.names
    return [tuple(row) for row in frame.collect()]


@contextmanager
def configured(spark, *, zone, ansi):
    """Changes the two settings that alter what a cast means, and restores them."""
    settings = {"spark.sql.session.timeZone": zone, "spark.sql.ansi.enabled": str(ansi).lower()}
    before = {key: spark.conf.get(key) for key in settings}
    try:
        for key, value in settings.items():
            spark.conf.set(key, value)
        yield
    finally:
        for key, value in before.items():
            spark.conf.set(key, value)

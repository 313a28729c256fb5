"""Large shuffles: through relays, and through the disk."""

import pickle
import tempfile
from collections import Counter

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

import sublin_spark as ss
from sublin_spark import generators
from sublin_spark.backends.store.write import row_stream
from sublin_spark.engines import local, mailbox, payloads, routing
from sublin_spark.engines.base import DRIVER
from sublin_spark.engines.choice import EngineChoice
from sublin_spark.engines.local import LocalEngine
from sublin_spark.engines.spark import SparkEngine

EDGES = pa.Table.from_batches(generators.rmat(9, seed=1))


@pytest.fixture
def sent(monkeypatch):
    """The bucket of every message that the local engine moves."""
    buckets, add = [], mailbox.Mailbox.add

    def counted(self, messages, size):
        buckets.extend(bucket for bucket, _ in messages)
        add(self, messages, size)

    monkeypatch.setattr(mailbox.Mailbox, "add", counted)
    monkeypatch.setattr(local, "_LITTLE_BYTES", 0)  # Each task sends alone, as a large one does.
    return buckets


def test_every_kind_of_payload_passes_the_relays(on_engine, monkeypatch):
    monkeypatch.setattr(routing, "DIRECT_BUCKETS", 1)
    engine = EngineChoice(on_engine["engine"], on_engine.get("spark")).pick(large=False)
    buckets, senders = (0, 1, 2, 40), range(3)

    def send(sender):
        yield DRIVER, ("driver", sender)
        for bucket in buckets:
            rows = pa.table({"n": [100 * bucket + sender]})
            words = pa.table({"word": [f"{bucket}-{sender}"]})
            for label, table in ((None, rows), ("up", rows), ("down", rows), (None, words)):
                yield routing.spread(table, np.array([bucket]), label)
            yield from ((bucket, payload) for payload in (rows.slice(0, 0), sender))

    def describe(bucket, parts):
        for part in parts:
            label, table = part if isinstance(part, tuple) else (None, part)
            values = [table] if isinstance(table, int) else table[0].to_pylist() or ["empty"]
            yield from ((DRIVER, (bucket, label, value)) for value in values)

    expected = [("driver", sender) for sender in senders]
    for bucket, sender in ((b, s) for b in buckets for s in senders):
        expected += [(bucket, label, 100 * bucket + sender) for label in (None, "up", "down")]
        expected += [(bucket, None, value) for value in (f"{bucket}-{sender}", "empty", sender)]
    flow = engine.send(send, [0, 1]).merge(engine.send(send, [2])).then(describe, 2, rows=1)
    assert Counter(flow.collect()) == Counter(expected)


def test_messages_grow_as_the_buckets_times_their_root(sent):
    buckets = 144
    rows = pa.table({"n": np.arange(buckets)})
    flow = LocalEngine().send(lambda _: [routing.spread(rows, np.arange(buckets))], range(buckets))

    def total(bucket, parts):
        return [(DRIVER, (bucket, pa.concat_tables(parts)["n"].to_pylist()))]

    found = dict(flow.then(total, buckets, rows=buckets).collect())
    assert found == {bucket: [bucket] * buckets for bucket in range(buckets)}
    assert len(sent) == 2 * buckets * 12


def test_local_tasks_with_little_to_send_share_their_messages(sent, monkeypatch):
    monkeypatch.setattr(local, "_LITTLE_BYTES", 1000)
    monkeypatch.setattr(local, "_SHARED_BYTES", 4 * 48)

    def send(n):
        return [routing.spread(pa.table({"n": [n, n, n]}), np.arange(3))]

    def values(_, parts):
        return [(DRIVER, sorted(pa.concat_tables(parts)["n"].to_pylist()))]

    assert LocalEngine().send(send, range(10)).then(values, 3).collect() == [list(range(10))] * 3
    assert len(sent) == 3 * 3


def test_rows_are_moved_once_while_each_message_has_many(sent):
    buckets = 70
    rows = pa.table({"n": np.arange(600 * buckets)})
    flow = LocalEngine().send(
        lambda _: [routing.spread(rows, rows["n"].to_numpy() % buckets)], "ab"
    )
    flow = flow.then(lambda _, parts: [(DRIVER, sum(map(len, parts)))], buckets, rows=len(rows))
    assert flow.collect() == [1200] * buckets
    assert len(sent) == 2 * buckets


@pytest.mark.parametrize("directed", [False, True])
def test_relays_and_spills_build_the_same_store(directed, tmp_path, monkeypatch):
    monkeypatch.setattr(row_stream, "TASK_ROWS", 1000)
    rows = EDGES.append_column("note", EDGES["src"].cast(pa.string()))
    options = {"directed": directed, "keep": ["note"], "block_rows": 32, "seed": 1}
    plain = ss.build(rows, tmp_path / "plain", engine="local", **options)
    monkeypatch.setattr(routing, "DIRECT_BUCKETS", 1)
    monkeypatch.setattr(mailbox, "MEMORY_BYTES", 20_000)
    monkeypatch.setattr(local, "_LITTLE_BYTES", 0)
    routed = ss.build(rows, tmp_path / "routed", engine="local", **options)

    routed.validate()
    graph = nx.Graph((u, v) for u, v in zip(*EDGES.to_pydict().values(), strict=True) if u != v)
    assert routed.triangles(method="exact").value == sum(nx.triangles(graph).values()) // 3
    sampled = {"max_read": 0.3, "seed": 2}
    assert routed.triangles(**sampled).value == plain.triangles(**sampled).value


def test_a_local_shuffle_holds_a_bounded_part_of_its_messages(monkeypatch):
    monkeypatch.setattr(mailbox, "MEMORY_BYTES", 1 << 20)
    monkeypatch.setattr(local, "THREADS", 1)
    monkeypatch.setattr(local, "_SHARED_BYTES", 1 << 20)
    before, tasks, rows = pa.total_allocated_bytes(), 64, 1 << 16

    def total(_, parts):
        held = pa.total_allocated_bytes() - before
        return [(DRIVER, (sum(part["n"].to_numpy().sum() for part in parts), held))]

    flow = LocalEngine().send(lambda n: [(n, pa.table({"n": pa.repeat(n, rows)}))], range(tasks))
    totals, held = zip(*flow.then(total, tasks).collect(), strict=True)
    assert sorted(totals) == [n * rows for n in range(tasks)]
    assert max(held) < tasks * rows * 8 / 8


def test_a_spill_that_fails_names_its_remedy(monkeypatch, tmp_path):
    monkeypatch.setattr(mailbox, "MEMORY_BYTES", 0)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    with pytest.raises(ss.UnsupportedError, match="TMPDIR"):
        LocalEngine().send(lambda _: [(0, EDGES)], [0]).then(lambda *_: [], 1).collect()


def test_a_slice_travels_without_the_table_that_it_views():
    words = pa.table({"word": EDGES["src"].cast(pa.string()), "n": EDGES["dst"]})
    for piece in (words.slice(5, 2), words.to_batches()[0].slice(5, 2)):
        assert len(payloads.dumps(piece)) < 1000
        assert pickle.loads(payloads.dumps(piece)).equals(piece)


def test_a_local_flow_that_has_run_is_refused_rather_than_empty():
    flow = LocalEngine().send(lambda n: [(DRIVER, n)], [7])
    assert flow.collect() == [7]
    with pytest.raises(RuntimeError, match="runs once"):
        flow.collect()


def test_each_bucket_gets_a_spark_task_of_its_own(spark):
    def partition(bucket, _):
        from pyspark import TaskContext

        return [(DRIVER, (bucket, TaskContext.get().partitionId()))]

    flow = SparkEngine(spark).send(lambda _: [(bucket, None) for bucket in range(7)], range(2))
    assert dict(flow.then(partition, 7).collect()) == {bucket: bucket for bucket in range(7)}


def test_one_spark_task_delivers_to_itself_with_no_shuffle(spark):
    def stage(bucket, parts):
        from pyspark import TaskContext

        return [(DRIVER, (bucket, parts, TaskContext.get().taskAttemptId()))]

    flow = SparkEngine(spark).send(lambda _: [*stage("sender", []), (0, "a"), (3, "b")], [0])
    found = flow.then(stage, 1).collect()
    assert {(bucket, *parts) for bucket, parts, _ in found} == {("sender",), (0, "a"), (3, "b")}
    assert len({task for *_, task in found}) == 1

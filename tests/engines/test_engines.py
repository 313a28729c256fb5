import pytest

from sublin_spark.engines.base import DRIVER
from sublin_spark.engines.choice import EngineChoice
from sublin_spark.errors import StoreError


@pytest.fixture
def engine(on_engine):
    return EngineChoice(on_engine["engine"], on_engine.get("spark")).pick(large=False)


def test_map_keeps_the_order_of_its_tasks(engine):
    assert engine.map(lambda n: n * n, [3, 1, 2]) == [9, 1, 4]
    assert engine.map(abs, []) == []


def test_a_flow_groups_by_bucket_and_carries_results_past_later_stages(engine):
    flow = engine.send(lambda n: [(n % 2, n), (DRIVER, -n)], [1, 2, 3])
    flow = flow.then(lambda bucket, sent: [(DRIVER, 100 * bucket + sum(sent))], 2)
    assert sorted(flow.collect()) == [-3, -2, -1, 2, 104]


def test_a_tasks_error_reaches_the_caller_as_itself(engine):
    def fail(task):
        raise StoreError("a file is damaged")

    with pytest.raises(StoreError, match=r"^a file is damaged$"):
        engine.send(fail, [1]).then(lambda bucket, sent: [], 1).collect()


def test_auto_gives_only_large_work_to_spark(spark):
    choice = EngineChoice("auto", spark)
    assert [choice.pick(large=large).name for large in (False, True)] == ["local", "spark"]

import pytest

from sublin_spark.errors import InputError
from sublin_spark.oracle.batch import Oracle
from sublin_spark.oracle.memory import MemoryGraph
from tests.oracle.contract import OracleContract


class TestMemoryGraph(OracleContract):
    def make(self, src, dst, directed, folder):
        return Oracle(MemoryGraph(src, dst, directed=directed))


def test_loops_are_dropped_and_repeats_merged():
    oracle = Oracle(MemoryGraph([1, 2, 2, 5], [2, 1, 3, 5], isolated=[9]))
    assert (oracle.vertex_count, oracle.edge_count) == (4, 2)
    assert oracle.degrees([1, 2, 3, 5, 9]).tolist() == [1, 2, 1, 0, 0]


def test_an_empty_graph_answers_lookups():
    oracle = Oracle(MemoryGraph([], []))
    assert oracle.degrees(["a"]).tolist() == [0]
    assert oracle.prefixes([1], 1.0, 0.5).lengths.tolist() == [0]
    assert oracle.pairs([1], [2]).tolist() == [False]


@pytest.mark.parametrize(("src", "dst"), [([1, 2], [3]), ([1], ["a"]), ([0.5], [1.5])])
def test_bad_ends_are_refused(src, dst):
    with pytest.raises(InputError):
        MemoryGraph(src, dst)

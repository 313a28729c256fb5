import sys

import numpy as np
import pytest

from sublin_spark.kernels import acceleration
from sublin_spark.kernels.intersect import common_counts, count_closed, locate, matches
from tests.kernels.test_arrays import lists_of


@pytest.fixture(params=[1, 25, 10**12], ids=["all in bitsets", "some in bitsets", "sparse ids"])
def rows(request):
    """Lists from empty to a hundred times longer than others, so every way of intersecting runs."""
    rng = np.random.default_rng(0)
    sizes = [0, 1, 2, 3, 20, 40, 300, 390]
    return [sorted((rng.permutation(400)[:size] * request.param).tolist()) for size in sizes]


def test_common_counts_match_sets(rows):
    left, right = np.divmod(np.arange(len(rows) ** 2), len(rows))
    expected = [len(set(rows[a]) & set(rows[b])) for a, b in zip(left, right, strict=True)]
    assert common_counts(lists_of(rows), left, right).tolist() == expected


def test_count_closed_matches_sets(rows):
    sources = rows[-1][: len(rows)]
    of = dict(zip(sources, map(set, rows), strict=True))
    expected = sum(len(of[u] & of[v]) for u in sources for v in of[u] if v in of)
    adjacency = np.array(sources), lists_of(rows)
    assert count_closed(*adjacency, *adjacency).sum() == expected > 0


def test_a_worker_without_numba_counts_the_same(rows, monkeypatch):
    everyone = np.arange(len(rows))
    monkeypatch.setitem(sys.modules, "sublin_spark.kernels.compiled", None)
    monkeypatch.setattr(acceleration, "_load", acceleration._load.__wrapped__)
    assert common_counts(lists_of(rows), everyone, everyone).tolist() == list(map(len, rows))


def test_locate_finds_only_what_is_there():
    places, found = locate(np.array([2, 5, 9]), np.array([9, -1, 3, 2, 10]))
    assert found.tolist() == [True, False, False, True, False]
    assert places[found].tolist() == [2, 0]


@pytest.mark.parametrize("scale", [1, 10**9])
def test_matches_gives_the_needles_that_are_there(scale):
    found, places = matches(np.array([2, 5, 9]) * scale, np.array([9, 0, 3, 2, 10, 99]) * scale)
    assert (found.tolist(), places.tolist()) == ([0, 3], [2, 0])

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sublin_spark.kernels.sorting import group_order, hash_order, pair_order, sort_pairs

SIZES = [0, 1, 100, 20_000]


@given(st.lists(st.tuples(*[st.integers(0, 3) | st.integers(0, 2**62)] * 2), min_size=1))
def test_pairs_sort_whether_or_not_they_can_be_packed(pairs):
    firsts, seconds = sort_pairs(*np.array(pairs).T)
    assert list(zip(firsts.tolist(), seconds.tolist(), strict=True)) == sorted(pairs)


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize(
    ("least", "most", "kind"),
    [(0, 1, np.int64), (5, 40, np.int32), (2**30, 2**31, np.int32), (0, 2**62, np.int64)],
)
def test_many_pairs_sort_as_tuples_do(size, least, most, kind):
    firsts, seconds = np.random.default_rng(0).integers(least, most, (2, size)).astype(kind)
    pairs = list(zip(firsts.tolist(), seconds.tolist(), strict=True))
    assert pair_order(firsts, seconds).tolist() == sorted(range(size), key=pairs.__getitem__)
    assert list(map(tuple, np.transpose(sort_pairs(firsts, seconds)).tolist())) == sorted(pairs)


@pytest.mark.parametrize("size", SIZES)
def test_hashes_that_are_equal_or_differ_only_in_their_last_bits_are_ordered(size):
    rng = np.random.default_rng(0)
    hashes = rng.choice(rng.integers(2**64, size=size // 4 + 1, dtype=np.uint64), size)
    hashes ^= rng.integers(4, size=size, dtype=np.uint64)
    order, ordered = hash_order(hashes)
    assert order.tolist() == sorted(range(size), key=hashes.tolist().__getitem__)
    assert ordered.tolist() == sorted(hashes.tolist())


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("count", [1, 7, 70_000])
def test_rows_keep_their_order_within_a_group(size, count):
    groups = np.random.default_rng(0).integers(count, size=size)
    order, starts = group_order(groups)
    assert order.tolist() == sorted(range(size), key=groups.tolist().__getitem__)
    assert np.diff(starts).tolist() == np.bincount(groups).tolist()

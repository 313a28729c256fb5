import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sublin_spark.kernels.arrays import Lists, batches

nested = st.lists(st.lists(st.integers(0, 9), max_size=5), min_size=1, max_size=8)


def lists_of(rows):
    values = np.array([value for row in rows for value in row], np.int64)
    return Lists.from_lengths(values, np.array([len(row) for row in rows]))


@given(nested)
def test_lists_take_and_filter_like_python_lists(rows):
    lists = lists_of(rows)
    backwards = lists.take(np.arange(len(rows))[::-1])
    assert [row.tolist() for row in backwards] == rows[::-1]
    some, long = np.flatnonzero(np.arange(len(rows)) % 3), [row * 100 for row in rows]
    assert [row.tolist() for row in lists_of(long).take(some)] == [long[at] for at in some]
    odd = lists.filter(lists.values % 2 == 1)
    assert [row.tolist() for row in odd] == [[v for v in row if v % 2] for row in rows]


@given(st.lists(st.integers(0, 20)), st.integers(1, 15))
def test_batches_cover_every_item_within_the_limit(weights, limit):
    parts = [weights[part] for part in batches(np.array(weights), limit)]
    assert [weight for part in parts for weight in part] == weights
    assert all(sum(part[:-1]) < limit for part in parts)

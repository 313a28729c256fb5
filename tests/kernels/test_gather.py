import numpy as np
import pyarrow as pa
import pytest

from sublin_spark.kernels import gather

COLUMNS = {
    "even": ["ab", "cd", "é", "gh"],
    "uneven": ["a", "bcd", "", "ef"],
    "even but for the first": ["a", "cd", "ef", "gh"],
    "empty": [""] * 4,
    "with a null": ["ab", None, "ef", "gh"],
    "numbers": [1, 2, 3, 4],
}


@pytest.mark.parametrize("places", [[], [2], [2, 0, 0, 1]])
@pytest.mark.parametrize("kind", [pa.table, pa.RecordBatch.from_pydict])
def test_rows_are_taken_as_arrow_takes_them(kind, places):
    rows, places = kind(COLUMNS).slice(1), np.array(places, np.int64)
    taken = gather.row_taker(rows)(places)
    taken.validate(full=True)
    assert taken.equals(rows.take(places))


@pytest.mark.parametrize("chunks", [0, 3])
def test_a_table_may_have_any_number_of_chunks(chunks):
    batch = pa.RecordBatch.from_pydict(COLUMNS)
    rows, places = pa.Table.from_batches([batch] * chunks, batch.schema), np.arange(4 * chunks)
    assert gather.row_taker(rows)(places[::-1]).to_pylist() == rows.to_pylist()[::-1]


def test_a_null_is_kept_though_its_slot_holds_bytes():
    even = pa.array(COLUMNS["even"])
    column = pa.Array.from_buffers(pa.string(), 4, [pa.py_buffer(b"\x0d"), *even.buffers()[1:]])
    assert gather.column_taker(column)(np.array([1, 0])).to_pylist() == [None, "ab"]

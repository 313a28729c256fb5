import numpy as np
import pyarrow as pa
import pytest

from sublin_spark.kernels.ids import encode


@pytest.mark.parametrize("kind", [pa.int64(), pa.string()])
@pytest.mark.parametrize("size", [0, 1, 5000])
@pytest.mark.parametrize("widest", [500, 2**63])
def test_ids_are_coded_in_order_of_first_appearance(kind, size, widest, monkeypatch):
    monkeypatch.setattr("sublin_spark.kernels.compiled.hashing._FIRST_SLOTS", 4)
    rng = np.random.default_rng(0)
    ids = pa.array(rng.choice(rng.integers(-widest, widest, 900), size)).cast(kind)
    found, codes = encode(pa.chunked_array([ids[:0], ids[: size // 3], ids[size // 3 :]]))
    assert found.to_pylist() == list(dict.fromkeys(ids.to_pylist()))
    assert found.take(codes).equals(ids)

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sublin_spark.kernels import compiled
from sublin_spark.kernels.columns import text_buffers
from sublin_spark.kernels.hashing import hash_ids
from sublin_spark.kernels.ids import encode, encode_by_hash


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


@given(st.lists(st.text("ab\0é", max_size=20) | st.text("ab", min_size=9, max_size=9)))
def test_strings_of_any_length_are_told_apart(names):
    ids = pa.array(["before", *names, *names[::-1]], pa.string())[1:]
    found, codes = encode(ids)
    assert found.to_pylist() == list(dict.fromkeys(names))
    assert found.take(codes).equals(ids)


def test_strings_whose_fingerprints_collide_stay_apart(monkeypatch):
    monkeypatch.setattr(compiled, "fingerprints", lambda _, offsets: np.diff(offsets))
    names = ["a"] * 20_000 + ["b"]
    found, codes = encode(pa.array(names))
    assert found.to_pylist() == ["a", "b"]
    assert found.take(codes).to_pylist() == names


@pytest.mark.parametrize("form", ["{}", "user-{}", "{:036}", "{}@a-long-domain.example"])
def test_similar_strings_have_distinct_fingerprints(form):
    names = pa.array([form.format(number) for number in range(100_000)] * 2)
    first, again = compiled.fingerprints(*text_buffers(names)).reshape(2, -1)
    assert len(set(first.tolist())) == 100_000
    assert first.tolist() == again.tolist()


@pytest.mark.parametrize("collide", [False, True])
def test_codes_by_hash_owe_nothing_to_the_order_of_the_ids(collide, monkeypatch):
    if collide:
        monkeypatch.setattr("sublin_spark.kernels.ids.hash_ids", lambda i, s: hash_ids(i, s) >> 62)
    names = [f"user-{number % 50}" for number in range(200)]
    ids, hashes, codes = encode_by_hash(pa.chunked_array([names]), 1)
    assert ids.take(codes).to_pylist() == names
    assert hashes.tolist() == sorted(hashes.tolist())
    assert encode_by_hash(pa.chunked_array([names[::-1]]), 1)[0].equals(ids)

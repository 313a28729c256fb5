import subprocess
import sys

import numpy as np
import pyarrow as pa
import pytest

import sublin_spark as ss
from sublin_spark import generators
from sublin_spark.backends.store.write import row_stream
from sublin_spark.kernels import acceleration

EDGES = pa.Table.from_batches(generators.rmat(12, seed=1))


@pytest.mark.parametrize("kind", [pa.int64(), pa.string()])
@pytest.mark.parametrize("options", [{}, {"directed": True, "keep": ["row"]}])
def test_a_store_has_the_same_bytes_with_and_without_numba(kind, options, tmp_path, monkeypatch):
    monkeypatch.setattr(row_stream, "TASK_ROWS", 20_000)
    rows = pa.table({end: EDGES[end].cast(kind) for end in ("src", "dst")})
    rows = rows.append_column("row", [np.arange(len(rows))])

    def files(load_nanoseconds):
        monkeypatch.setattr(acceleration, "LOAD_NANOSECONDS", load_nanoseconds)
        folder = tmp_path / str(load_nanoseconds)
        ss.build(rows, folder, src="src", dst="dst", seed=0, engine="local", **options)
        return sorted(file.read_bytes() for file in folder.rglob("part-*"))

    assert files(0) == files(np.inf) != []


def test_a_small_job_does_not_load_numba(tmp_path):
    program = (
        "import sys, sublin_spark as ss; from sublin_spark import generators; import pyarrow as pa;"
        "rows = pa.Table.from_batches(generators.rmat(12));"
        "ss.build(rows, sys.argv[1]).triangles(method='exact'); print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program, tmp_path]).strip() == b"False"

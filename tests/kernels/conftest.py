import numpy as np
import pytest

from sublin_spark.kernels import acceleration


@pytest.fixture(params=[np.inf, 0], ids=["numpy", "numba"], autouse=True, scope="module")
def _each_kernel(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(acceleration, "LOAD_NANOSECONDS", request.param)
        yield

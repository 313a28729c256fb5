"""How the kernels are compiled.

They leave allocation to numpy, since numba's versions of its functions are slow to compile. They
index with unsigned integers, which spares a test for negative ones.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray


def jit(function: Callable[..., Any]) -> Any:
    try:
        return numba.njit(function, nogil=True, cache=True)
    except RuntimeError:  # There is nowhere to cache it, as in a zip file.
        return numba.njit(function, nogil=True)


def fixed(array: NDArray[Any], kind: type = np.int64) -> NDArray[Any]:
    """numba compiles again for each type and layout, and for a writable array."""
    view: NDArray[Any] = np.ascontiguousarray(array, kind).view()
    view.flags.writeable = False
    return view

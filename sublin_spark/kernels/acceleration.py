"""Decides when a process turns to the compiled kernels.

Loading numba takes about a second, which a small job would never win back. So each kernel says what
its compiled twin would save, and numba is loaded once those savings add up to its price.
"""

from __future__ import annotations

from functools import cache
from importlib import import_module
from typing import Any

LOAD_NANOSECONDS = 1e9
_forgone = 0.0


def compiled(nanoseconds: float) -> Any:
    """`kernels.compiled` for work that it would speed up by so much. None if numpy is to do it."""
    global _forgone
    _forgone += nanoseconds
    return _load() if _forgone >= LOAD_NANOSECONDS else None


def expect(nanoseconds: float) -> None:
    """Lets a job that will save so much in all be quick from its start, if that pays."""
    global _forgone
    if nanoseconds >= LOAD_NANOSECONDS:
        _forgone += nanoseconds


@cache
def _load() -> Any:
    try:
        return import_module("sublin_spark.kernels.compiled")
    except ImportError:
        return None

"""Reads many ranges of one file where each request is slow."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

REQUESTS_AT_ONCE = 16


def read_concurrently(
    read: Callable[[int, int], bytes], ranges: Sequence[tuple[int, int]]
) -> list[bytes]:
    """Calls `read(offset, length)` once for each run of ranges that touch. No gap is read."""
    starts: list[int] = []
    lengths: list[int] = []
    for offset, length in sorted(pair for pair in ranges if pair[1]):
        if starts and offset <= starts[-1] + lengths[-1]:
            lengths[-1] = max(lengths[-1], offset + length - starts[-1])
        else:
            starts.append(offset)
            lengths.append(length)
    with ThreadPoolExecutor(REQUESTS_AT_ONCE) as pool:
        runs = list(pool.map(read, starts, lengths))

    def cut(offset: int, length: int) -> bytes:
        run = bisect_right(starts, offset) - 1
        begin = offset - starts[run]
        return runs[run][begin : begin + length]

    return [cut(offset, length) if length else b"" for offset, length in ranges]

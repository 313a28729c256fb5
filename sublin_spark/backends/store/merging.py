"""When a write also rewrites the newest segments, so that a store never has many.

Every estimate reads from every segment, and a rewrite costs what building those rows would. So, as
in a log-structured tree, small segments are merged often and large ones seldom.
"""

from __future__ import annotations

from typing import NamedTuple

from sublin_spark.backends.store.manifest import Manifest


class _Limits(NamedTuple):
    segments: int
    """The most that a store has beyond those of its build."""
    stale: float
    """What may have been added or have expired since the build, as a share of the rest."""


_PARTITIONED = _Limits(10, 0.7)
"""A merge leaves several segments here, and a read skips those that have only expired rows."""
_FOLLOWING = _Limits(7, 0.45)
_APPENDED = _Limits(15, 0.45)
"""For any other store, whose owner may be compacting it on a schedule of their own."""
_TIER = 1.5
"""A segment is merged into the newer ones unless it is more than this many times their size."""


def is_stale(manifest: Manifest, incoming: int = 0) -> bool:
    """Whether, with so many more rows, the store is due to be rewritten whole."""
    current = sum(s.size for s in manifest.unexpired(slice(_built(manifest))))
    stale = sum(s.size for s in manifest.segments) + incoming - current
    return stale > _limits(manifest).stale * current


def segments_to_keep(manifest: Manifest, incoming: int = 0) -> int:
    """How many of the oldest segments a write of so many rows leaves as they are."""
    segments, built = manifest.segments, _built(manifest)
    most = _limits(manifest).segments
    is_full = len(segments) - built >= most
    if (manifest.is_managed or is_full) and is_stale(manifest, incoming):
        return 0
    if not is_full:
        return len(segments)

    def rows(start: int, stop: int | None = None) -> int:
        return sum(segment.size for segment in segments[start:stop])

    keep = len(segments)
    for first in reversed(_firsts(manifest)[1:]):
        if keep - built <= most // 2 and rows(first, keep) > _TIER * (rows(keep) + incoming):
            break
        keep = first
    return keep


def _limits(manifest: Manifest) -> _Limits:
    if manifest.settings.partition_by:
        return _PARTITIONED
    return _FOLLOWING if manifest.following else _APPENDED


def _firsts(manifest: Manifest) -> list[int]:
    """Where each write's segments start. They share vertices, so are kept or rewritten together."""
    return [at for at, segment in enumerate(manifest.segments) if not segment.continues]


def _built(manifest: Manifest) -> int:
    return [*_firsts(manifest), len(manifest.segments)][1]

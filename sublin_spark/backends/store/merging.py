"""When a write also rewrites the newest segments, so that a store never has many.

Every estimate reads from every segment, and a rewrite costs what building those rows would. So, as
in a log-structured tree, small segments are merged often and large ones seldom.
"""

from __future__ import annotations

from sublin_spark.backends.store.manifest import Manifest

_MOST_ADDED = 10
"""The most segments that a following or partitioned store has beyond those of its build."""
_MOST_APPENDED = 15
"""The same for any other store, whose owner may be compacting it on a schedule of their own."""
_MOST_STALE = 0.45
"""What has been added or has expired since the build, as a share of the rest."""
_MOST_STALE_IF_PARTITIONED = 0.7
"""There, expired rows cost less: a read skips the segments that have nothing else."""
_TIER = 1.5
"""A segment is merged into the newer ones unless it is more than this many times their size."""


def is_stale(manifest: Manifest, incoming: int = 0) -> bool:
    """Whether, with so many more rows, the store is due to be rewritten whole."""
    current = sum(s.size for s in manifest.unexpired(slice(_built(manifest))))
    most = _MOST_STALE_IF_PARTITIONED if manifest.settings.partition_by else _MOST_STALE
    return sum(s.size for s in manifest.segments) + incoming - current > most * current


def segments_to_keep(manifest: Manifest, incoming: int = 0) -> int:
    """How many of the oldest segments a write of so many rows leaves as they are."""
    segments, built = manifest.segments, _built(manifest)
    most = _MOST_ADDED if manifest.is_managed else _MOST_APPENDED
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


def _firsts(manifest: Manifest) -> list[int]:
    """Where each write's segments start. They share vertices, so are kept or rewritten together."""
    return [at for at, segment in enumerate(manifest.segments) if not segment.continues]


def _built(manifest: Manifest) -> int:
    return [*_firsts(manifest), len(manifest.segments)][1]

"""Adds a version to a store.

A write puts its data in fresh segments and then commits a manifest, so a reader sees the store as
it was or as it becomes, and a writer killed midway leaves only files that nothing refers to.
"""

from __future__ import annotations

import contextlib
import json
import random
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from sublin_spark.backends.store.layout import default_block_rows
from sublin_spark.backends.store.manifest import Manifest, Report
from sublin_spark.backends.store.segment_tables import LISTING, SegmentTables
from sublin_spark.backends.store.versions import StoreFolder
from sublin_spark.backends.store.write.row_stream import Input, RowStream
from sublin_spark.backends.store.write.segment import SegmentWriter
from sublin_spark.engines.choice import EngineChoice
from sublin_spark.errors import ConflictError
from sublin_spark.meter import Meter
from sublin_spark.progress import log

_ATTEMPTS = 64
"""Every race has a winner, so this many writers at once all land."""
_LONGEST_WAIT = 60.0
_RANGES = 4
"""A partitioned store splits each block among about this many segments, so has larger blocks."""


def until_it_lands(folder: StoreFolder, write: Callable[[Manifest], Manifest]) -> Manifest:
    """Runs `write` on the newest version, and again whenever another writer gets in first."""
    for attempt in range(1, _ATTEMPTS):
        began = time.monotonic()
        with contextlib.suppress(ConflictError):
            return write(folder.open())
        # The winner has numbered vertices of its own, so the work must be redone. Waiting for a
        # random part of the time that it takes spreads the losers out.
        longest = min((time.monotonic() - began) * attempt, _LONGEST_WAIT)
        log.info("Another writer changed %s first. Trying again.", folder.root)
        time.sleep(random.SystemRandom().uniform(0, longest))
    return write(folder.open())


def stored_rows(folder: StoreFolder, manifest: Manifest, start: int = 0) -> list[Input]:
    """The rows of the segments from `start` on, to be written again."""
    tables = SegmentTables(folder.root, manifest, Meter())
    current = tables.only(manifest.unexpired(slice(start, None)))
    return [Input.from_store(current)] if manifest.segments[start:] else []


def add_version(
    folder: StoreFolder,
    draft: Manifest,
    inputs: Sequence[Input],
    choice: EngineChoice,
    listing: dict[str, int] | None = None,
) -> Manifest:
    """Commits `draft`, with the rows of `inputs` in segments that follow the ones that it has."""
    stream, settings = RowStream.of(inputs, choice), draft.settings
    layout = settings
    if not settings.fixed_block_rows:
        # A backfill may dwarf the build, and must not inherit its tiny blocks.
        least = settings.block_rows if draft.segments else 0
        fitting = default_block_rows(stream.rows) * (_RANGES if settings.partition_by else 1)
        layout = replace(settings, block_rows=max(least, fitting))
    earlier = SegmentTables(folder.root, draft, Meter()) if draft.segments else None
    writer = SegmentWriter(
        folder.root, layout, stream, earlier, draft.expiry, is_managed=draft.is_managed
    )
    is_new = folder.root.stat() is None
    try:
        with folder.changing():
            files = {} if listing is None else {LISTING: json.dumps(listing).encode()}
            segments, summary = writer.write(files)
    except BaseException:
        with contextlib.suppress(OSError):
            writer.discard()
            if is_new and not folder.root.list():
                folder.root.delete()
        raise
    _report(segments[0].report, counts_edges=not draft.is_managed)

    if earlier is None:
        manifest = draft.amended(settings=layout, segments=segments, summary=summary)
    elif listing is not None or any(segment.size for segment in segments):
        manifest = draft.amended(segments=[*draft.segments, *segments], summary=None)
    else:
        writer.discard()
        if draft.following is None:
            return folder.open(draft.number - 1)
        manifest = draft
    try:
        return commit(folder, manifest)
    except ConflictError:
        # After any other error the commit may yet have happened, so the data must stay.
        writer.discard()
        raise


def commit(folder: StoreFolder, manifest: Manifest) -> Manifest:
    """Commits `manifest`, with its expiry only if that hides a stored row."""
    expiry = manifest.expiry
    if expiry and not any(map(expiry.reaches, manifest.segments)):
        manifest = manifest.amended(expiry=None)
    elif expiry:
        manifest = manifest.amended(summary=None)
    folder.commit(manifest)
    return manifest


def _report(report: Report, *, counts_edges: bool) -> None:
    """Where an edge's rows may be in several segments, or cancel out, its repeats are not known."""
    edges = f"{report.edges:,} edges, {report.duplicates:,} duplicates, " * counts_edges
    log.info(
        "Read %s rows: %s%s self-loops and %s rows with a null end",
        f"{report.rows_read:,}",
        edges,
        f"{report.self_loops:,}",
        f"{report.null_rows:,}",
    )

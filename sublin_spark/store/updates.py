"""The three writes to a store: build, append and compact.

Each puts its data in a fresh segment and then commits a manifest, so a reader sees the store as it
was or as it becomes, and a writer killed midway leaves only files that nothing refers to.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa

from sublin_spark.core.answer import Meter
from sublin_spark.core.progress import log
from sublin_spark.core.request import check_whole, resolve_seed
from sublin_spark.engines.choice import EngineChoice
from sublin_spark.errors import ConflictError, InputError, StoreError
from sublin_spark.sources import EdgeSource, open_edges
from sublin_spark.store.layout import default_block_rows
from sublin_spark.store.manifest import FORWARD, Manifest, Settings
from sublin_spark.store.tables import Tables
from sublin_spark.store.versions import StoreFolder, new_segment_name
from sublin_spark.store.write.intake import Intake
from sublin_spark.store.write.segment import write_segment

Column = str | int

_APPEND_ATTEMPTS = 3


def build(
    folder: StoreFolder,
    source: EdgeSource,
    columns: Sequence[Column | None],
    choice: EngineChoice,
    *,
    directed: bool,
    block_rows: int | None,
    seed: int | None,
) -> Manifest:
    """Writes `source`, which was opened with `columns`, as the folder's next version."""
    seed = resolve_seed(seed)
    if block_rows is not None:
        check_whole("block_rows", block_rows, least=1)
    _, _, *kept = source.schema
    if FORWARD in source.schema.names:
        raise InputError(f"The store uses the name {FORWARD!r} itself. Rename that column.")
    intake = Intake.from_source(source, choice)
    settings = Settings(
        seed=seed,
        directed=bool(directed),
        block_rows=int(block_rows or default_block_rows(intake.rows)),
        fixed_block_rows=block_rows is not None,
        id_type=str(source.schema.field("src").type),
        kept={field.name: str(field.type) for field in kept},
        source_columns=[c if c is None or isinstance(c, str) else int(c) for c in columns],
    )
    return _add_version(folder, folder.latest() + 1, settings, intake)


def append(
    folder: StoreFolder,
    rows: Any,
    choice: EngineChoice,
    *,
    src: Column | None,
    dst: Column | None,
    text: Mapping[str, Any] | None,
) -> Manifest:
    """Adds `rows` to the newest version, as a segment. No stored edge is read."""
    manifest = folder.open()
    source = _open_like_build(rows, manifest.settings, src, dst, choice, text)
    intake = Intake.from_source(source, choice)
    # Rows that can be read only once would come back empty on a second attempt.
    attempts = 1 if isinstance(rows, Iterator | pa.RecordBatchReader) else _APPEND_ATTEMPTS
    while True:
        _check_fits(source, manifest.settings)
        earlier = Tables(folder.root, manifest, Meter())
        try:
            return _add_version(folder, manifest.number + 1, manifest.settings, intake, earlier)
        except ConflictError:
            # The winner has numbered new vertices of its own, so this segment must be redone.
            if not (attempts := attempts - 1):
                raise
            manifest = folder.open()


def compact(folder: StoreFolder, choice: EngineChoice) -> Manifest:
    """Rewrites the newest version as one segment, unless it is one already."""
    manifest = folder.open()
    if len(manifest.segments) == 1:
        return manifest
    intake = Intake.from_store(Tables(folder.root, manifest, Meter()), choice)
    settings = manifest.settings
    if not settings.fixed_block_rows:
        settings = replace(settings, block_rows=default_block_rows(intake.rows))
    return _add_version(folder, manifest.number + 1, settings, intake)


def _add_version(
    folder: StoreFolder,
    number: int,
    settings: Settings,
    intake: Intake,
    earlier: Tables | None = None,
) -> Manifest:
    """Writes a segment that stands alone, or that follows those of `earlier`, and commits it."""
    place = folder.root / new_segment_name()
    is_new = folder.root.stat() is None
    try:
        segment, summary = write_segment(place, settings, intake, earlier)
    except BaseException as error:
        with contextlib.suppress(OSError):
            place.delete()
            if is_new and not folder.root.list():
                folder.root.delete()
        if isinstance(error, OSError):
            raise StoreError(f"Cannot write to {folder.root}: {error}") from error
        raise

    report = segment.report
    log.info(
        "Read %s rows: %s edges, %s duplicates, %s self-loops and %s rows with a null end",
        *(f"{n:,}" for n in (report.rows_read, report.edges, report.duplicates)),
        *(f"{n:,}" for n in (report.self_loops, report.null_rows)),
    )
    if earlier is None:
        manifest = Manifest(number, settings, [segment], summary)
    elif report.edges:
        manifest = Manifest(number, settings, [*earlier.segments, segment], None)
    else:
        place.delete()
        return folder.open(number - 1)
    try:
        folder.commit(manifest)
    except ConflictError:
        # After any other error the commit may yet have happened, so the data must stay.
        place.delete()
        raise
    return manifest


def _open_like_build(
    rows: Any,
    settings: Settings,
    src: Column | None,
    dst: Column | None,
    choice: EngineChoice,
    text: Mapping[str, Any] | None,
) -> EdgeSource:
    """Opens rows to append, finding their columns as the build did unless told otherwise."""
    built_src, built_dst, *keep = settings.source_columns
    kept = [column for column in keep if column is not None]
    return open_edges(
        rows,
        src=built_src if src is None else src,
        dst=built_dst if dst is None else dst,
        keep=kept,
        spark=choice.session(),
        text=text,
    )


def _check_fits(source: EdgeSource, settings: Settings) -> None:
    """Refuses columns that could not take the store's types without changing meaning."""
    for given, stored in zip(source.schema, settings.schema("shuffled"), strict=True):
        is_end = stored.name in ("src", "dst")
        widens = given.type == pa.int64() and stored.type == (
            pa.string() if is_end else pa.float64()
        )
        if given.type != stored.type and not widens:
            raise InputError(
                f"The store's {stored.name} is of type {stored.type}, but in {source.name} it is "
                f"{given.type}. Convert the column, or build a new store."
            )

"""Standard error: the library's notes, and its progress as a bar or as plain lines."""

from __future__ import annotations

import logging
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from sublin_spark.core.progress import log

if TYPE_CHECKING:
    import rich.progress

PATIENCE = 1.0
"""Seconds before progress is shown. Quicker work stays silent, and never imports the bar."""


class Progress(logging.Handler):
    """Prints notes at once, and progress as plain lines: at most one in `PATIENCE` seconds."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self._quiet_until = time.monotonic() + PATIENCE

    def emit(self, record: logging.LogRecord) -> None:
        if hasattr(record, "progress"):
            self.advance(record.getMessage(), *record.progress)
        else:
            prefix = "Warning: " if record.levelno >= logging.WARNING else ""
            self.note(prefix + record.getMessage())

    def note(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)

    def advance(self, message: str, work: str, done: int, total: int) -> None:
        if done < total and time.monotonic() >= self._quiet_until:
            self.note(message)
            self._quiet_until = time.monotonic() + PATIENCE

    def clear(self) -> None:
        """Makes way for standard output."""


class Bar(Progress):
    """Draws progress as a bar, which vanishes when the work ends."""

    def __init__(self) -> None:
        super().__init__()
        self._guard = threading.RLock()
        self._state: tuple[str, int, int] | None = None
        self._timer: threading.Timer | None = None
        self._bar: rich.progress.Progress | None = None

    def note(self, message: str) -> None:
        with self._guard:
            if self._bar is None:
                super().note(message)
            else:
                self._bar.console.out(message, highlight=False)

    def advance(self, message: str, work: str, done: int, total: int) -> None:
        with self._guard:
            if done >= total:
                self.clear()
                return
            self._state = (message, done, total)
            if self._bar is not None:
                self._draw()
            elif self._timer is None:
                # A timer, because the next report may be minutes away.
                self._timer = threading.Timer(self._quiet_until - time.monotonic(), self._draw)
                self._timer.daemon = True
                self._timer.start()

    def clear(self) -> None:
        with self._guard:
            if self._timer is not None:
                self._timer.cancel()
            if self._bar is not None:
                self._bar.stop()
            self._state = self._timer = self._bar = None
            self._quiet_until = time.monotonic() + PATIENCE

    def _draw(self) -> None:
        with self._guard:
            if self._state is None:
                return
            message, done, total = self._state
            if self._bar is None:
                self._bar = _new_bar()
                self._bar.add_task(message)
            self._bar.update(
                self._bar.task_ids[0], description=message, completed=done, total=total
            )
            self._bar.start()


def _new_bar() -> rich.progress.Progress:
    from rich import console, progress

    return progress.Progress(
        progress.SpinnerColumn(),
        progress.BarColumn(bar_width=20),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
        console=console.Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )


@contextmanager
def show_progress() -> Iterator[Progress]:
    """Shows the library's log for a while, and then leaves logging as it was."""
    can_draw = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    handler = Bar() if can_draw else Progress()
    level, propagate = log.level, log.propagate
    log.setLevel(logging.INFO)
    log.propagate = False
    log.addHandler(handler)
    try:
        yield handler
    finally:
        handler.clear()
        log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = propagate

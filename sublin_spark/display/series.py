"""Series of estimates as text and as HTML."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

from sublin_spark.display import numbers
from sublin_spark.display.grid import Grid, printable

if TYPE_CHECKING:
    from sublin_spark.history import Point


def series_text(series: Sequence[Sequence[Point]]) -> str:
    return "\n\n".join(f"{printable(_title(each))}\n{_grid(each).text()}" for each in series)


def series_html(series: Sequence[Sequence[Point]]) -> str:
    return "".join(f"<h4>{escape(_title(each))}</h4>{_grid(each).html()}" for each in series)


def _title(points: Sequence[Point]) -> str:
    return f"{points[0].measure} of {points[0].graph}"


def _grid(points: Sequence[Point]) -> Grid:
    rows = [
        (
            str(point.run_date),
            point.run_id,
            numbers.number(point.value, point.quantity),
            "exact" if point.exact else numbers.interval(point.low, point.high, point.quantity),
            "" if point.change is None else f"{point.change:+z.1%}",
            ", ".join(filter(None, [point.flag, None if point.converged else "not converged"])),
        )
        for point in points
    ]
    header = ("date", "run", "estimate", "interval", "change", "flag")
    return Grid(header, rows, numeric=header[2:5])

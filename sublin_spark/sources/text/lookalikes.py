"""Refuses text that would parse as an edge list, and give wrong counts."""

from __future__ import annotations

import re
from collections.abc import Sequence

from sublin_spark.sources.text.header import Top
from sublin_spark.sources.text.notes import Fault, shown
from sublin_spark.sources.text.sample import Start
from sublin_spark.sources.text.values import is_date

_ATTRIBUTES = {"amount", "date", "rating", "time", "timestamp", "type", "weight"}
_OTHER_FORMATS = {
    r"<[?!a-zA-Z][^\s>]*( [^>]*=|>\s*(<[a-zA-Z]+[ >]|$)| html)": "XML or HTML",
    r"(?i)\*(vertices|network)\b": "Pajek",
    r"(?s)(Creator [^\n]*\s+)?graph\s*\[": "GML",
    r"(strict )?(di)?graph\b[^\n,]*\{": "DOT",
    r"nodedef>": "GDF",
    r"(c( [^\n]*)?\n+)*p [a-z]+ \d+ \d+\n": "DIMACS",
    r'\[\s*[\[{\]]|\{\s*\n|\{\s*"(nodes|directed|graph)"': "one JSON document",
    r"version https://git-lfs": "a Git LFS pointer",
}


def refuse_other_formats(start: Start) -> None:
    text = start.data[:4096].decode(errors="ignore").lstrip()
    for pattern, name in _OTHER_FORMATS.items():
        if re.match(pattern, text):
            raise Fault(
                start.first_line,
                f"this looks like {name}, not an edge list. Export the edges as CSV or JSON Lines, "
                "or name the lines above them with --skip-lines.",
            )


def refuse_adjacency(top: Top, start: Start) -> None:
    rows = top.data
    widths = {len(row.cells) for row in rows}
    if len(rows) < 3:
        return
    whole = all(cell.isdecimal() for row in rows for cell in row.cells)
    distinct = len({row.cells[0] for row in rows}) == len(rows)
    is_lists = whole and distinct and len(widths - {1}) > 2
    labelled = top.header and [row.cells[0] for row in rows] == top.header.cells[1:]
    square = len(widths) == 1 and (widths == {len(rows)} or not start.whole) and min(widths) > 3
    if is_lists or labelled or (square and {c for row in rows for c in row.cells} == {"0", "1"}):
        raise Fault(
            rows[0].line,
            f"this looks like an adjacency {'list' if is_lists else 'matrix'}. Save one edge on "
            "each line, or if it is that already, name the ends with --src and --dst.",
        )


def refuse_attributes(names: Sequence[str], ends: Sequence[int], top: Top) -> None:
    """Checks that the first two columns, taken for want of better, may hold ids."""
    if not top.data:
        return
    columns = [[row.at(at) for row in top.data] for at in ends]
    fractions = [sum(map(_is_fraction, column)) / len(column) for column in columns]
    for end, at in enumerate(ends):
        measures = fractions[end] > 0.5 and not fractions[1 - end]
        if names[at].casefold() in _ATTRIBUTES or (
            len(names) > 2 and (measures or all(map(is_date, columns[end])))
        ):
            raise Fault(
                top.data[0].line,
                f"column {at} ({names[at]}) holds values such as {shown(columns[end][0])}, which "
                "do not look like ids. Name the ends with --src and --dst.",
            )


def _is_fraction(cell: str) -> bool:
    return bool(re.fullmatch(r"-?\d*\.0*[1-9]\d*", cell))

"""All that is decided from a file's start: how it is written, and where the edges are in it."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from sublin_spark.errors import InputError
from sublin_spark.sources.names import Wanted, find_ends, usual_ends
from sublin_spark.sources.text.dialect import DELIMITER_NAMES, USUAL_COMMENT, Dialect
from sublin_spark.sources.text.header import Top, TopFinder, mostly_numbers
from sublin_spark.sources.text.notes import Fault, shown
from sublin_spark.sources.text.options import TextOptions
from sublin_spark.sources.text.sample import (
    Row,
    Start,
    body,
    detect_dialect,
    read_start,
    refuse_other_formats,
    sample_rows,
    usual_width,
)
from sublin_spark.sources.text.stream import TextFile
from sublin_spark.sources.text.values import is_number

MOST_COLUMNS = 20_000
TOO_WIDE = (
    f"a row has more than the limit of {MOST_COLUMNS:,} columns. Put each edge on its own line."
)
_ARROWS = {"", "-", "--", "->", "-->", "<->", "=>", "→"}


@dataclass(frozen=True)
class SizeLine:
    """A first row that gives the numbers of vertices and of rows, or that may do so."""

    row: Row
    certain: bool

    @property
    def vertices(self) -> int:
        return max(map(int, self.row.cells[:-1]))

    @property
    def rows(self) -> int:
        return int(self.row.cells[-1])


@dataclass(frozen=True)
class Layout:
    file: TextFile
    dialect: Dialect | None
    """None for JSON Lines."""
    names: Sequence[str]
    positions: Sequence[int]
    """Those of the two ends, then those of the kept columns."""
    ends: int
    skip_lines: int
    numeric: bool = False
    """Whether the ids at the start are numbers, so that a line starting with # is a comment."""
    named: bool = False
    """Whether the file names its own columns."""
    header: str | None = None
    """The header's text, unless an edge could be spelled the same."""
    size_line: SizeLine | None = None
    empty: bool = False
    warnings: Sequence[str] = ()

    def __str__(self) -> str:
        mark = self.dialect.delimiter if self.dialect else ""
        form = f"separated by {DELIMITER_NAMES.get(mark, repr(mark))}" if mark else "JSON Lines"
        ends = self.positions[: self.ends]
        columns = " and ".join(f"{at} ({self.names[at]})" if self.named else str(at) for at in ends)
        facts = [
            self.file.compression,
            self.file.encoding,
            form,
            mark and ("named columns" if self.named else "no header"),
            "size line" if self.size_line else None,
            f"data from line {self.skip_lines + 1}",
            columns and f"ends in columns {columns}",
        ]
        return ", ".join(filter(None, facts))


def detect_layout(
    file: TextFile, wanted: Wanted, options: TextOptions, like: Layout | None = None
) -> Layout:
    """Reads a file's start. `like` is that of an earlier file of the same source."""
    start = read_start(file, options.skip_lines or 0)
    if options.delimiter is None:
        refuse_other_formats(start)
        if re.match(rb'\s*\{\s*"', start.data):
            return _json_layout(file, start, wanted)
    expected = [] if options.names else _names_in(wanted)
    dialect = detect_dialect(start, options, None if wanted.ends else expected)
    rows = sample_rows(start, dialect)
    if rows and re.match('"?sep=.', rows[0].text):
        rows = rows[1:]
    if wide := [row for row in rows if len(row.cells) > MOST_COLUMNS]:
        raise Fault(wide[0].line, TOO_WIDE)
    rows = _without_comments(rows, dialect, wanted)
    size_line = _matrix_market(start, rows, wanted)
    rows = rows[bool(size_line) :]
    if not rows:
        if not start.whole:
            raise Fault(start.first_line, "only comments follow. Pass them with --skip-lines.")
        names = [str(column) for column in (*_numbered(wanted.ends), *wanted.keep)]
        return Layout(
            file, dialect, names, range(len(names)), wanted.ends, 0, size_line=size_line, empty=True
        )

    finder = TopFinder(rows, _likely_ends(rows, wanted), spaced=dialect.delimiter == " ")
    header = options.header
    if header is None and like and rows[0].cells == like.names:
        header = True
    top = finder.find(header, expected, prose=options.skip_lines is None)
    if wanted.ends and not (top.header or size_line) and header is options.skip_lines is None:
        size_line = _size_line(top, start)
        top = replace(top, data=top.data[bool(size_line) :])
    if wanted.ends and wanted.src is None and wanted.dst is None:
        _refuse_adjacency(top, start)

    own_names = top.header.cells if top.header else _names_in_comment(start, dialect, top, expected)
    given = options.names or own_names or (like.names if like and like.named else ())
    names = _column_names(given, top, dialect)
    chosen = wanted if usual_ends(names) else _past_fillers(wanted, names, top.data)
    try:
        positions = chosen.positions(names)
    except InputError as error:
        hint = "" if given else " No header was found: say --header, or give --names."
        raise InputError(f"{file.location}: {error}{hint}") from None
    last_above = top.header or (size_line and size_line.row)
    return Layout(
        file,
        dialect,
        names,
        positions,
        wanted.ends,
        skip_lines=last_above.line if last_above else top.data[0].line - 1,
        numeric=mostly_numbers(top.data, positions[:2]),
        named=bool(given),
        header=top.header.text if top.header and not finder.is_edge(top.header) else None,
        size_line=size_line,
        empty=start.whole and not top.data,
        warnings=_warnings(top),
    )


def _json_layout(file: TextFile, start: Start, wanted: Wanted) -> Layout:
    keys: dict[str, None] = {}
    for line, text in enumerate(start.data.splitlines(), start.first_line):
        keys.update(dict.fromkeys(json_object(line, text.decode()) if text.strip() else ()))
    names = list(keys)
    return Layout(
        file, None, names, wanted.positions(names), wanted.ends, start.first_line - 1, named=True
    )


def json_object(line: int, text: str) -> dict[str, object]:
    try:
        if isinstance(parsed := json.loads(text, parse_int=str), dict):
            return parsed
    except (ValueError, RecursionError):
        pass
    raise Fault(line, f"{shown(text)} is not one whole JSON object. Mend or remove the line.")


def _names_in(wanted: Wanted) -> list[str]:
    """The columns that were asked for by a name which only a header can give."""
    columns = [wanted.src, wanted.dst, *wanted.keep]
    return [c for c in columns if isinstance(c, str) and not re.fullmatch(r"(_[cC])?\d+", c)]


def _numbered(width: int) -> list[str]:
    return [f"_c{at}" for at in range(width)]


def _likely_ends(rows: Sequence[Row], wanted: Wanted) -> Sequence[int]:
    """Where the ends are if there turns out to be no header."""
    names = _numbered(max(2, *(len(row.cells) for row in rows)))
    try:
        chosen = _past_fillers(wanted, names, body(rows))
        return find_ends(names, chosen.src, chosen.dst) if wanted.ends else wanted.positions(names)
    except InputError:
        return 0, 1


def _past_fillers(wanted: Wanted, names: Sequence[str], rows: Sequence[Row]) -> Wanted:
    """Does not let "the first two columns" be a sheet's empty margin, or the arrow in "a -> b"."""
    if wanted.src is not None or wanted.dst is not None or not rows:
        return wanted
    unnamed = [not name or name == f"_c{at}" for at, name in enumerate(names)]
    fillers = [unnamed[at] and all(r.at(at) in _ARROWS for r in rows) for at in range(len(names))]
    real = [at for at, filler in enumerate(fillers) if not filler]
    if len(real) < 2 or real[:2] == [0, 1]:
        return wanted
    return replace(wanted, src=real[0], dst=real[1])


def _without_comments(rows: list[Row], dialect: Dialect, wanted: Wanted) -> list[Row]:
    """Drops lines such as "#note", unless ids look like that too, as hashtags do."""
    unmarked = [row for row in rows if not re.match(rf"\s*{USUAL_COMMENT}(?!N/A)", row.text)]
    if dialect.comment is not None or len(unmarked) == len(rows):
        return rows
    later = body(unmarked or rows)
    ends, width = _likely_ends(later, wanted), usual_width(later)
    if unmarked and mostly_numbers(later, ends):
        return unmarked
    plain = {row.line for row in unmarked}
    rows = [row for row in rows if row.line in plain or len(row.cells) == width > 1]
    if not rows or rows[0].line in plain or usual_ends(rows[0].cells):
        return rows
    if any(re.match(USUAL_COMMENT, row.at(at)) for row in rows[1:] or rows for at in ends):
        return rows
    raise Fault(
        rows[0].line,
        f"cannot tell whether {shown(rows[0].text)} is a comment or an edge. Say --comment "
        f"{rows[0].cells[0][:1]!r}, or --comment '' if the file has no comments.",
    )


def _matrix_market(start: Start, rows: Sequence[Row], wanted: Wanted) -> SizeLine | None:
    """The size line that a banner promises. Refuses the banners that rule an edge list out."""
    banner = start.data.lstrip().partition(b"\n")[0].decode().lower().split()
    is_matrix = bool(banner) and banner[0].lstrip("%") == "matrixmarket"
    if is_matrix and "array" in banner:
        raise Fault(start.first_line, "this matrix is dense. Save it in coordinate format.")
    commented = re.search(rb"(?m)^%+ *(\d+) +\1 +\d+ *\n[^%]", start.data)
    sized = is_matrix and rows and _all_whole(rows[0], 3)
    size_line = SizeLine(rows[0], certain=True) if sized else None
    if size_line and commented and rows[0].at(0) != rows[0].at(1):
        size_line = None  # Network Repository turns some size lines into comments
    two_sided = banner[:2] == ["%", "bip"] or (size_line and rows[0].at(0) != rows[0].at(1))
    if two_sided and wanted.ends and wanted.src is None and wanted.dst is None:
        raise Fault(
            start.first_line,
            "this graph is bipartite and numbers each side from 1, so different vertices share an "
            "id. Give one side other ids, or say --src 0 --dst 1 if equal ids are one vertex.",
        )
    return size_line


def _all_whole(row: Row, *widths: int) -> bool:
    return len(row.cells) in widths and all(
        re.fullmatch(r"0|[1-9][0-9]{0,17}", c) for c in row.cells
    )


def _size_line(top: Top, start: Start) -> SizeLine | None:
    """A first row of "n m" or "n n m" that nothing in the sample contradicts."""
    first, *later = top.data
    if not later or not _all_whole(first, 2, 3):
        return None
    size_line = SizeLine(first, certain=False)
    ids = [row.at(at) for row in later for at in (0, 1)]
    if not all(re.fullmatch("[0-9]{1,18}", i) and int(i) <= size_line.vertices for i in ids):
        return None
    return size_line if size_line.rows >= len(later) or len(first.cells) == 3 else None


def _refuse_adjacency(top: Top, start: Start) -> None:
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


def _names_in_comment(
    start: Start, dialect: Dialect, top: Top, expected: Sequence[str]
) -> list[str]:
    """The names in a comment just above the data, where SNAP and numpy put them."""
    above = start.data.splitlines()[: top.data[0].line - start.first_line]
    comment = re.match(rf"{USUAL_COMMENT}+ *(.+)", above[-1].decode()) if above else None
    for reader in (dialect, Dialect(" ")) if comment else ():
        cells = reader.cells(comment[1]) if comment else []
        asked = expected and {name.casefold() for name in expected} <= set(map(str.casefold, cells))
        if len(cells) == usual_width(top.data) and (asked or usual_ends(cells)):
            return cells
    return []


def _column_names(given: Sequence[str], top: Top, dialect: Dialect) -> list[str]:
    """A name for each column that a row is expected to have."""
    rows = top.data
    if not rows:
        return list(given)
    width = usual_width(rows)
    if not given:
        if all(row.at(2).startswith("{") for row in rows):
            width = 2  # NetworkX's attributes, which hold delimiters of their own
        elif dialect.delimiter == " " and not mostly_numbers(rows, (0, 1)):
            # Longer rows must then account for themselves: they may hold names with spaces.
            width = min((len(row.cells) for row in rows if len(row.cells) > 1), default=width)
        return _numbered(width)
    names = list(given)
    if all(len(row.cells) > len(names) for row in rows):
        quoted = all(row.text[0] == dialect.quote and is_number(row.cells[0]) for row in rows)
        counted = [row.cells[0] for row in rows] == [str(n + 1) for n in range(len(rows))]
        if (
            top.header
            and width == len(names) + 1
            and (counted or quoted)
            and _r_style(rows, counted)
        ):
            return ["", *names]
        if not any(row.at(len(names))[:1].isalpha() for row in rows):
            return names + _numbered(width)[len(names) :]
    return names


def _r_style(rows: Sequence[Row], counted: bool) -> bool:
    """Whether the column that the header lacks is the first: R's row numbers."""
    if len({row.cells[0] for row in rows}) < len(rows):
        return False
    if counted and rows[0].text.startswith('"'):
        return True
    raise Fault(
        rows[0].line,
        "the rows have one more value than the header has names, and the first may be a row "
        "number. Name all the columns with --names.",
    )


def _warnings(top: Top) -> list[str]:
    warnings = []
    if top.prose:
        first = top.prose[0]
        warnings.append(
            f"skipped {len(top.prose)} line(s) of text above the data, from line {first.line}: "
            f"{shown(first.text)}. --skip-lines overrides this."
        )
    if top.doubtful:
        first = top.data[0]
        warnings.append(
            f"took line {first.line}, {shown(first.text)}, for an edge. If not, say --header."
        )
    return warnings

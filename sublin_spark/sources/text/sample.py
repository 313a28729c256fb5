"""The rows at a file's start, and the dialect that they are written in."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from sublin_spark.options import shown
from sublin_spark.schema.names import usual_ends
from sublin_spark.sources.text.dialect import DELIMITER_NAMES, USUAL_COMMENT, Dialect
from sublin_spark.sources.text.notes import Fault, Notes, OpenQuote
from sublin_spark.sources.text.options import TextOptions
from sublin_spark.sources.text.stream import LONGEST_ROW, START_BYTES, TextFile
from sublin_spark.sources.text.values import is_number

SAMPLE_ROWS = 2000
LATER_SAMPLE_ROWS = 200
"""Enough for a file after the first, of which there may be thousands."""
TOP_ROWS = 50
"""The most rows of title and prose that may stand above the data."""
RULE = r"(?:[+|:,; \t]*(?:---|===)[-=+|:,; \t]*|```[a-z]*)\n"
"""A line drawn under a header, or the fence round text that was pasted from Markdown."""
_TRIAL_ROWS = 200
_NO_ROW = re.compile(rf"\s*(?:{USUAL_COMMENT}|$)".encode())
_NETWORKX_ROW = re.compile(r"[^\s{]+ [^\s{]+ \{.*\}")

Item = TypeVar("Item")


@dataclass(frozen=True)
class Start:
    """The first lines of a file, after any that the user said to skip."""

    data: bytes
    first_line: int
    whole: bool


@dataclass(frozen=True)
class Row:
    line: int
    text: str
    cells: list[str]

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    def at(self, position: int) -> str:
        return self.cells[position] if position < len(self.cells) else ""


def read_start(file: TextFile, skip_lines: int, most_rows: int) -> Start:
    lines: list[bytes] = []
    rows = size = 0
    for first, data in file.chunks(Notes(file.location), size=START_BYTES):
        for line in data.splitlines()[max(skip_lines + 1 - first, 0) :]:
            if rows >= most_rows or size > LONGEST_ROW:
                return Start(b"".join(lines), skip_lines + 1, whole=False)
            lines.append(line + b"\n")
            size += len(line) + 64  # so that a flood of short comments ends the sample too
            rows += not _NO_ROW.match(line)
    return Start(b"".join(lines), skip_lines + 1, whole=True)


def sample_rows(start: Start, dialect: Dialect, limit: int | None = None) -> list[Row]:
    """The rows that are neither empty nor surely comments."""
    rows, _ = dialect.rows(start.data, start.first_line)
    no_row = re.compile(f"{dialect.sure_comment}|{RULE}")
    found: list[Row] = []
    for line, text in zip(rows.lines.tolist(), rows.text.to_pylist(), strict=True):
        if not no_row.fullmatch(text) and any(cells := dialect.cells(text)):
            found.append(Row(line, text, cells))
            if len(found) == limit:
                break
    return found


def refuse_open_quote(start: Start, dialect: Dialect) -> None:
    """A quote that never closes would hide every later row from detection."""
    rows, rest = dialect.rows(start.data, start.first_line)
    if rest and (start.whole or len(rows) < 2):
        raise OpenQuote.at(start.first_line + start.data[: -len(rest)].count(b"\n"), rest)


def body(rows: Sequence[Item]) -> Sequence[Item]:
    """The later rows, which are surely not a title or a header."""
    return rows[min(len(rows) // 2, TOP_ROWS) :]


def usual_width(rows: Sequence[Row]) -> int:
    counts = Counter(len(row.cells) for row in rows)
    return max(counts, key=lambda width: (width > 1, counts[width], width))


def detect_dialect(
    start: Start, options: TextOptions, keys: Sequence[str] | None, usual: str | None
) -> Dialect:
    """`keys` are the names wanted from a table that is not of edges, and so may have one column.

    `usual` is the delimiter of an earlier file of the same source, which settles a tie.
    """
    lines = [line for line in start.data.splitlines()[:SAMPLE_ROWS] if not _NO_ROW.match(line)]
    later = body(lines)

    def all_match(pattern: bytes) -> bool:
        return bool(later) and all(re.fullmatch(pattern, line[:2000]) for line in later)

    usual_quote = "'" if all_match(rb"[\[(]?'.*'[,;|\s]+'.*'.*") else '"'
    base = Dialect(
        ",",
        quote=usual_quote if options.quote is None else options.quote,
        comment=options.comment,
        brackets=all_match(rb" *(\[[^\[\]]*,[^\[\]]*\]|\([^()]*,[^()]*\)),? *"),
    )
    declared = re.match(rb'"?sep=([ -~\t])"?[,;]*\n', start.data)
    given = options.delimiter or (declared and declared[1].decode())
    if keys is not None and not given and lines:
        alone = [lines[0].decode().strip('" ').casefold()] == [key.casefold() for key in keys]
        given = "\t" if alone or all_match(rb" *[^,;|\s\x01]* *") else None
    trials = [_with_escapes(start, replace(base, delimiter=d)) for d in given or DELIMITER_NAMES]
    possible = [trial for trial in trials if trial.delimiter != "\x01" or b"\x01" in start.data]
    return trials[0] if given else _best(start, possible, usual)


def _with_escapes(start: Start, dialect: Dialect) -> Dialect:
    def sound_rows(trial: Dialect) -> int:
        return int(trial.well_quoted(trial.rows(start.data, 1)[0].text).sum())

    if dialect.quote != '"' or b'\\"' not in start.data:
        return dialect
    return max(dialect, replace(dialect, backslashes=True), key=sound_rows)


def _best(start: Start, trials: Sequence[Dialect], usual: str | None) -> Dialect:
    samples = {trial: _unmarked(sample_rows(start, trial, _TRIAL_ROWS)) for trial in trials}
    scores = {trial: score for trial, rows in samples.items() if (score := _score(trial, rows))}
    if not scores:
        if rows := body(samples[trials[-1]]):
            raise Fault(
                rows[0].line,
                f"{shown(rows[0].text)} does not split into two columns at commas, semicolons, "
                "tabs, pipes or spaces. Name what separates them with --delimiter.",
            )
        return trials[-1]
    scores = {trial: (*score, trial.delimiter == usual) for trial, score in scores.items()}
    best, *others = sorted(scores, key=scores.__getitem__, reverse=True)
    if others and scores[others[0]] == scores[best]:
        row = samples[best][-1]
        either = " or at ".join(DELIMITER_NAMES[trial.delimiter] for trial in (best, others[0]))
        raise Fault(
            row.line, f"{shown(row.text)} could be split at {either}. Choose with --delimiter."
        )
    return best


def _unmarked(rows: list[Row]) -> list[Row]:
    return [row for row in rows if not re.match(USUAL_COMMENT, row.text)] or rows


def _score(dialect: Dialect, rows: Sequence[Row]) -> tuple[float, ...] | None:
    """The evidence for a delimiter, the weightiest first. None if it does not split the rows."""
    later, mark = body(rows), dialect.delimiter
    split = [row for row in later if len(row.cells) > 1]
    if not split or 2 * len(split) < len(later):
        return None
    width = usual_width(later)
    fitting = [row for row in rows if len(row.cells) == width]
    text = "".join(row.text for row in later)
    named = any(
        usual_ends(row.cells) and not re.search(r"[,;|\t]", "".join(row.cells))
        for row in fitting[:2]
    )
    numbers = 2 * sum(is_number(row.at(0)) and is_number(row.at(1)) for row in split) > len(split)
    if mark == " ":
        rank = 4 if all(_NETWORKX_ROW.match(row.text) for row in later) else 0
    elif mark == "\x01":
        rank = 5  # Hive's, which no value holds
    elif mark == "\t":
        # Tabs that only line columns up, or that alternate with spaces, count as spaces.
        regular = all(len(row.cells) == width for row in later)
        loose = any(len(row.cells) == 1 and " " in row.cells[0] for row in later)
        aligned = any(re.match(r"[^\t]+\t\t+[^\t\n]", row.text) for row in later)
        rank = -1 if not regular and (loose or aligned) else 3
    elif mark == "," and not re.search(r",\S", text):
        rank = 1  # as in "Pound, Ezra"
    elif mark == "," and all(re.search(r"[ ;|\t]-?\d+,\d+$", row.text) for row in split):
        rank = 0 if width == 2 else 1  # as in a weight of 0,5
    else:
        rank = 2
    return named, numbers, len(split) > 0.8 * len(later), rank, len(fitting) / len(rows)

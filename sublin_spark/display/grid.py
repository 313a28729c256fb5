"""A table of strings that prints as aligned text or as HTML."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from html import escape


@dataclass(frozen=True)
class Grid:
    """Cells under a header. The columns named in `numeric` are set flush right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Collection[str] = ()

    def text(self) -> str:
        """One line a row, however narrow the terminal: a cut or wrapped number misleads."""
        lines = [[printable(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        pads = [str.rjust if name in self.numeric else str.ljust for name in self.header]
        return "\n".join(
            "  ".join(pad(c, w) for pad, c, w in zip(pads, line, widths, strict=True)).rstrip()
            for line in lines
        )

    def html(self) -> str:
        body = "".join(self._html_row(row, "td") for row in self.rows)
        return (
            '<table style="border-collapse:collapse;font-variant-numeric:tabular-nums">'
            f"<thead>{self._html_row(self.header, 'th')}</thead><tbody>{body}</tbody></table>"
        )

    def _html_row(self, row: Sequence[str], tag: str) -> str:
        sides = ("right" if name in self.numeric else "left" for name in self.header)
        cells = (
            f'<{tag} style="padding:2px 10px;text-align:{side}">{escape(cell)}</{tag}>'
            for side, cell in zip(sides, row, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"


def printable(text: str) -> str:
    """Users' text with its control characters spelled out, so that it cannot steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)

"""Results as HTML for notebooks. Colours are inherited or translucent, to suit any theme."""

from __future__ import annotations

from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING

from sublin_spark.display import numbers
from sublin_spark.display.estimates import accuracy, quantity_label

if TYPE_CHECKING:
    from sublin_spark.results import Estimate, Sample

_CALM, _WARNING = "#2a78d6", "#d9730d"


def estimate_html(estimate: Estimate) -> str:
    """A card with the value, its interval, and what it cost."""
    return _card(
        title=quantity_label(estimate.quantity),
        figure=numbers.number(estimate.value, estimate.quantity),
        remark=accuracy(estimate),
        facts=_provenance(estimate),
        accent=_CALM if estimate.converged else _WARNING,
    )


def sample_html(sample: Sample) -> str:
    """A card with a sample's size and cost. It shows no rows: that might start a Spark job."""
    return _card(
        title="sample",
        figure=f"{len(sample):,} rows",
        remark="Read them with to_pandas(), to_arrow() or to_spark().",
        facts=_provenance(sample),
        accent=_CALM,
    )


def _provenance(result: Estimate | Sample) -> dict[str, object]:
    return {
        "read": numbers.share_read(result.bytes_read, result.bytes_total),
        "time": numbers.duration(result.seconds),
        "method": result.method,
        "queries": f"{result.queries:,}" if result.queries else None,
        "seed": result.seed,
        "graph version": result.graph_version,
    }


def _card(*, title: str, figure: str, remark: str, facts: Mapping[str, object], accent: str) -> str:
    footer = " · ".join(f"{name} {value}" for name, value in facts.items() if value is not None)
    return (
        '<div style="display:inline-block;margin:4px;padding:10px 16px;font-family:sans-serif;'
        f'border:1px solid #8885;border-left:4px solid {accent};border-radius:6px">'
        f'<div style="opacity:.7">{escape(title)}</div>'
        f'<div style="font-size:1.8em;font-weight:600">{escape(figure)}</div>'
        f"<div>{escape(remark)}</div>"
        f'<div style="margin-top:6px;font-size:.85em;opacity:.7">{escape(footer)}</div>'
        "</div>"
    )

"""Estimates as text."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sublin_spark.display import numbers
from sublin_spark.display.grid import Grid

if TYPE_CHECKING:
    from sublin_spark.results import Estimate


def quantity_label(quantity: str, p: int | None = None, direction: str | None = None) -> str:
    """What to call a quantity: `triangles`, `3-stars`, `in-2-stars`."""
    if quantity != "stars":
        return quantity.replace("_", " ")
    return "-".join(str(part) for part in (direction, p, quantity) if part)


def margin(estimate: Estimate) -> str:
    """The interval's longer arm as a share of the value, where that means anything."""
    if estimate.exact or not estimate.value > 0 or estimate.high == float("inf"):
        return ""
    arm = max(estimate.high - estimate.value, estimate.value - estimate.low)
    return "±" + numbers.percent(max(arm / estimate.value, 0.001))


def interval_name(estimate: Estimate) -> str:
    return f"{estimate.confidence * 100:.10g}% interval"


def accuracy(estimate: Estimate) -> str:
    """How far the value can be trusted, in a few words."""
    if estimate.exact:
        return "exact"
    bounds = numbers.interval(estimate.low, estimate.high, estimate.quantity)
    parts = (
        f"{interval_name(estimate)} {bounds}",
        margin(estimate),
        "" if estimate.converged else "not converged",
    )
    return ", ".join(filter(None, parts))


def estimate_text(estimate: Estimate) -> str:
    """One line that gives the value, its accuracy and its cost."""
    value = numbers.number(estimate.value, estimate.quantity)
    share = numbers.share_read(estimate.bytes_read, estimate.bytes_total)
    cost = f"read {share} in {numbers.duration(estimate.seconds)}"
    return f"{quantity_label(estimate.quantity)}: {value} ({accuracy(estimate)}; {cost})"


def estimates_grid(
    estimates: Sequence[Estimate], labels: Sequence[str], truths: Sequence[float] = ()
) -> Grid:
    """Estimates of one call, a row each, beside their exact values if those are given."""
    span = interval_name(estimates[0])
    columns = {
        "quantity": list(labels),
        "estimate": [numbers.number(e.value, e.quantity) for e in estimates],
        span: [
            "exact" if e.exact else numbers.interval(e.low, e.high, e.quantity) for e in estimates
        ],
        "margin": [margin(e) for e in estimates],
        "exact": [numbers.number(t, e.quantity) for t, e in zip(truths, estimates, strict=False)],
        "read": [numbers.share_read(e.bytes_read, e.bytes_total) for e in estimates],
        "time": [numbers.duration(e.seconds) for e in estimates],
        "": ["" if e.converged else "not converged" for e in estimates],
    }
    shown = {name: cells for name, cells in columns.items() if any(cells)}
    numeric = {"estimate", span, "margin", "exact", "read", "time"}
    return Grid(list(shown), list(zip(*shown.values(), strict=True)), numeric)


def estimates_footer(estimates: Sequence[Estimate]) -> str:
    """What reproduces the estimates of one call, and what they cost together."""
    first = estimates[0]
    version = f", graph version {first.graph_version}" if first.graph_version else ""
    methods = " and ".join(dict.fromkeys(e.method for e in estimates if not e.exact)) or "exact"
    footer = f"Method {methods}, seed {first.seed}{version}."
    reads = [e.bytes_read for e in estimates if e.bytes_read is not None]
    if len(reads) == len(estimates) > 1:
        share = numbers.share_read(sum(reads), first.bytes_total)
        footer += f"\nRead {share} in all: each row reuses the reads above it."
    if not all(e.converged for e in estimates):
        footer += f"\nNot converged: sampling stopped short of a sure ±{first.epsilon * 100:.3g}%."
    return footer

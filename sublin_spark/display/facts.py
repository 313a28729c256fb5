"""A graph's `info()` as text."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from sublin_spark.display import numbers
from sublin_spark.display.grid import printable


def facts_text(facts: Mapping[str, Any]) -> str:
    """One known fact a line, with nested ones indented, and then the advice."""
    pairs = list(_pairs({name: value for name, value in facts.items() if name != "advice"}))
    width = max((len(name) for name, _ in pairs), default=0)
    table = "\n".join(printable(f"{name:{width}}  {value}").rstrip() for name, value in pairs)
    return "\n\n".join([table, *facts.get("advice", ())])


def _pairs(facts: Mapping[str, Any], indent: str = "") -> Iterator[tuple[str, str]]:
    for name, value in facts.items():
        label = indent + name.replace("_", " ")
        if isinstance(value, Mapping) and value:
            yield label, ""
            yield from _pairs(value, indent + "  ")
        elif value is not None:
            yield label, _spell(name, value)


def _spell(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int) and not name.endswith(("seed", "version")):
        return numbers.size(value) if "bytes" in name else f"{value:,}"
    if isinstance(value, list | tuple | Mapping):
        return ", ".join(map(str, value)) or "none"
    return str(value)

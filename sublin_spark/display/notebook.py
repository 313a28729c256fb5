"""Lets one notebook run both on Databricks and as a plain Python script."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from sublin_spark.engines.session import require_session
from sublin_spark.filesystem import Location

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pyspark.sql import SparkSession


class Notebook:
    """Uses what the host has put in a notebook's `globals()`, and stands in for what it has not."""

    def __init__(self, namespace: Mapping[str, Any]) -> None:
        self._host = namespace
        usual = "/Volumes/main/default/sublin" if "dbutils" in namespace else "out/notebooks"
        self.folder = Location.of(self.widget("folder", usual, "Folder to write in")).uri
        self.spark: SparkSession = require_session(namespace.get("spark"))

    def widget(self, name: str, default: str, label: str) -> str:
        """The value of a text widget; `default` where there are no widgets."""
        if "dbutils" not in self._host:
            return default
        widgets = self._host["dbutils"].widgets
        widgets.text(name, default, label)
        return str(widgets.get(name)).strip()

    def show(self, *results: Any) -> None:
        """Shows estimates, samples, histories or pandas tables."""
        if "displayHTML" in self._host:
            self._host["displayHTML"]("".join(result._repr_html_() for result in results))
            return
        for result in results:
            print(result)

    def show_figure(self, figure: Figure, name: str) -> None:
        """Shows a figure, or in a script saves it as `name`.png."""
        if "display" in self._host:
            self._host["display"](figure)
            return
        os.makedirs(self.folder, exist_ok=True)
        figure.savefig(f"{self.folder}/{name}.png")
        print(f"Saved {self.folder}/{name}.png")

"""Results as people read them: aligned text, HTML for notebooks, and plots."""

from sublin_spark.display.cards import estimate_html, sample_html
from sublin_spark.display.estimates import estimate_text

__all__ = ["estimate_html", "estimate_text", "sample_html"]

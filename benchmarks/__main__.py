"""Runs the benchmarks, one process each, and writes their tables and plot into docs/.

python -m benchmarks [--work DIR] [--graphs DIR] [SECTION ...]

A run that was stopped resumes at the section that it had reached. Run nothing else meanwhile: most
sections take timings.
"""

from __future__ import annotations

import re
import subprocess
import sys

from benchmarks.harness import DOCS, arguments

SECTIONS = (
    "builds", "large", "nightly", "speed", "reads", "appends", "profiles", "public",
    "object_store", "method_shares", "methods",
    "calibration", "storeless", "filtered", "method_coverage",
)  # fmt: skip


def publish(section: str, markdown: str) -> None:
    """Replaces what stands between the section's two markers."""
    page = DOCS / "performance.md"
    region = re.compile(rf"(<!-- {section} -->\n).*?(<!-- /{section} -->)", re.DOTALL)
    page.write_text(region.sub(lambda m: f"{m[1]}{markdown.strip()}\n{m[2]}", page.read_text()))


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("sections", nargs="*", help=f"of {', '.join(SECTIONS)}; by default all")
    options = parser.parse_args()
    shared = ["--work", str(options.work)]
    if options.graphs:
        shared += ["--graphs", str(options.graphs)]
    options.work.mkdir(parents=True, exist_ok=True)
    saved = {section: options.work / f"{section}.md" for section in options.sections or SECTIONS}
    for section, file in saved.items():
        if not file.exists():
            command = [sys.executable, "-m", f"benchmarks.{section}", *shared]
            file.write_bytes(subprocess.check_output(command))
        publish(section, file.read_text())
    for file in saved.values():
        file.unlink()


if __name__ == "__main__":
    main()

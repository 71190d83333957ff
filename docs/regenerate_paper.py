"""Runs the paper's experiments afresh, and puts their figures and tables into paper.md."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).parent


def update_page(results: Path, docs: Path) -> None:
    """A table goes between `<!-- its title in tables.md -->` and `<!-- end -->`."""
    parts = re.split(r"^## (.+)$", (results / "tables.md").read_text("utf-8"), flags=re.MULTILINE)
    tables = dict(zip(parts[1::2], parts[2::2], strict=True))
    page = re.sub(
        r"<!-- ([^\n]+) -->\n.*?<!-- end -->",
        lambda marked: f"<!-- {marked[1]} -->\n\n{tables[marked[1]].strip()}\n\n<!-- end -->",
        (docs / "paper.md").read_text("utf-8"),
        flags=re.DOTALL,
    )
    (docs / "paper.md").write_text(page, "utf-8")
    (docs / "images").mkdir(exist_ok=True)
    for figure in results.glob("*.png"):
        with Image.open(figure) as image:  # A palette makes the file a third of the size.
            small = image.convert("RGB").quantize(method=Image.Quantize.FASTOCTREE)
        small.save(docs / "images" / f"paper-{figure.name}", optimize=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "oadc_planner.cli", "experiment", "-o", folder, *sys.argv[1:]]
        if status := subprocess.call(command):
            sys.exit(status)
        update_page(Path(folder), DOCS)
    print(f"updated {DOCS / 'paper.md'} and its images")

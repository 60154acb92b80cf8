"""Write the tables and plots of docs/paper.md from the result files: python -m benchmarks.paper.report"""

from __future__ import annotations

import re
from pathlib import Path

from benchmarks.paper import plots, results
from benchmarks.paper.tables import TABLES, Results

PAGE = Path(__file__).parents[2] / "docs" / "paper.md"
_BLOCK = re.compile(r"<!-- (\w+) -->\n.*?<!-- end -->", re.DOTALL)


def filled(page: str, rows: Results) -> str:
    """`page` with the text between `<!-- name -->` and `<!-- end -->` replaced by the table of that name."""
    return _BLOCK.sub(lambda block: f"<!-- {block[1]} -->\n\n{TABLES[block[1]](rows)}\n\n<!-- end -->", page)


def main() -> None:
    rows = results.load()
    PAGE.write_text(filled(PAGE.read_text(encoding="utf-8"), rows), encoding="utf-8")
    plots.draw(rows, PAGE.parent / "images")


if __name__ == "__main__":
    main()

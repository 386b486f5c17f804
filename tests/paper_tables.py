"""Checks that the tables in docs/methods.md are what the papers' example prints.

python tests/paper_tables.py FOLDER
"""

import re
import sys
from pathlib import Path

# Another processor rounds differently, which can change a few links in a noisy scene.
MOST_SHARE_OFF, MOST_DB_OFF = 0.04, 0.5


def tables(text):
    found = re.findall(r"<!-- papers: (\S+) -->\n((?:\|.*\n)+)", text)
    return {name: [float(n) for n in re.findall(r"\d+\.\d+", rows)] for name, rows in found}


def agree(stated, measured):
    return len(stated) == len(measured) and all(
        abs(a - b) <= (MOST_SHARE_OFF if a <= 1 else MOST_DB_OFF) for a, b in zip(stated, measured)
    )


def main():
    stated = tables((Path(__file__).parent.parent / "docs/methods.md").read_text())
    measured = tables("".join(page.read_text() for page in Path(sys.argv[1]).glob("*.md")))
    stale = [name for name in stated if not agree(stated[name], measured.get(name, []))]
    print(f"{len(stated)} tables; out of date: {stale or 'none'}")
    return int(bool(stale) or not stated)


if __name__ == "__main__":
    sys.exit(main())

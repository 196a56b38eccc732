"""`python -m tools` writes every generated file of the checkout."""

import shutil
from pathlib import Path

from batchsolver.service.working_folder import EXAMPLES, STARTERS
from tools.manual import columns_page
from tools.starters import write_example, write_starters


def generate(root: Path) -> None:
    """Write the workbooks that ship, their copies in the checkout, and the manual's tables."""
    shipped = root / "batchsolver/starters"
    write_starters(shipped)
    write_example(shipped / "paper-line.xlsx")
    # A checkout is a working folder too. Links would not survive a checkout on Windows.
    for folder, names in (("inbox", EXAMPLES), ("templates", STARTERS)):
        (root / folder).mkdir(exist_ok=True)
        for name in names:
            shutil.copyfile(shipped / name, root / folder / name)
    (root / "docs/engineer/columns.md").write_text(columns_page(), encoding="utf-8", newline="\n")


if __name__ == "__main__":
    generate(Path(__file__).parents[1])

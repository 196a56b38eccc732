"""`python -m tools` writes every generated file of the checkout."""

from pathlib import Path

from batchsolver.service.working_folder import EXAMPLES, STARTERS
from tools.manual import pages
from tools.starters import workbooks

ROOT = Path(__file__).parents[1]


def generated_files() -> dict[str, bytes]:
    """Return the content of each generated file, by its path in the checkout."""
    books = workbooks()
    # A checkout is a working folder too. It holds copies, as links do not survive on Windows.
    folders = {"batchsolver/starters": tuple(books), "inbox": EXAMPLES, "templates": STARTERS}
    files = {f"{folder}/{name}": books[name] for folder, names in folders.items() for name in names}
    return files | {path: text.encode() for path, text in pages().items()}


if __name__ == "__main__":
    for path, content in generated_files().items():
        (ROOT / path).write_bytes(content)

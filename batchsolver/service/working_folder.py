"""`init`: a working folder with all that a first run needs."""

import tempfile
from importlib import resources
from pathlib import Path

from batchsolver.service.config import FILE_NAME, load_config
from batchsolver.workbook.starters import write_example, write_starters

EXAMPLE = "paper-line.xlsx"


def make_working_folder(folder: Path) -> dict[Path, bool]:
    """Each file, and whether it is new. One that exists is the user's, and stays as it is."""
    folder.mkdir(parents=True, exist_ok=True)
    commented = resources.files(__package__).joinpath(FILE_NAME).read_bytes()
    made = {folder / FILE_NAME: _write_new(folder / FILE_NAME, commented)}
    config = load_config(folder / FILE_NAME)
    files = {}
    with tempfile.TemporaryDirectory() as scratch:
        if not config.inbox.is_dir() or not any(config.inbox.iterdir()):
            write_example(Path(scratch, EXAMPLE))
            files[config.inbox / EXAMPLE] = Path(scratch, EXAMPLE).read_bytes()
        starters = Path(scratch, "starters")
        starters.mkdir()
        write_starters(starters)
        files |= {config.templates / p.name: p.read_bytes() for p in sorted(starters.iterdir())}
    for place in (config.inbox, config.outbox, config.templates):
        place.mkdir(parents=True, exist_ok=True)
    return made | {path: _write_new(path, content) for path, content in files.items()}


def _write_new(path: Path, content: bytes) -> bool:
    try:
        file = path.open("xb")
    except FileExistsError:
        return False
    try:
        with file:
            file.write(content)
    except OSError:
        path.unlink()  # or the next init would keep the stump
        raise
    return True

"""`init`: a working folder with all that a first run needs."""

from importlib import resources
from pathlib import Path

from batchsolver.service.config import FILE_NAME, load_config
from batchsolver.service.publish.outbox import make_outbox

EXAMPLES = ("board-line.xlsx", "paper-line.xlsx")  # for an inbox that is still empty
STARTERS = (
    "blank.xlsx",
    "board-line.xlsx",
    "machining-line.xlsx",
    "receiving-inspection.xlsx",
    "repair-log.xlsx",
)


def make_working_folder(folder: Path) -> dict[Path, bool]:
    """Write the files, and return for each whether it is new. One that exists stays as it is."""
    folder.mkdir(parents=True, exist_ok=True)
    commented = resources.files(__package__).joinpath(FILE_NAME).read_bytes()
    made = {folder / FILE_NAME: _write_new(folder / FILE_NAME, commented)}
    config = load_config(folder / FILE_NAME)
    is_inbox_used = config.inbox.is_dir() and any(config.inbox.iterdir())
    copies = [] if is_inbox_used else [config.inbox / name for name in EXAMPLES]
    copies += [config.templates / name for name in STARTERS]
    make_outbox(config.outbox)
    for place in (config.inbox, config.templates):
        place.mkdir(parents=True, exist_ok=True)
    shipped = resources.files("batchsolver") / "starters"
    return made | {path: _write_new(path, (shipped / path.name).read_bytes()) for path in copies}


def _write_new(path: Path, content: bytes) -> bool:
    try:
        file = path.open("xb")
    except FileExistsError:
        return False
    try:
        with file:
            file.write(content)
    except OSError:
        path.unlink()  # or the next init would keep the partial file
        raise
    return True

import logging
from pathlib import Path

import pytest

from batchsolver.service import logs


@pytest.mark.parametrize("held", ["batchsolver.log", "batchsolver.log.1"])
def test_no_line_is_lost_while_another_program_holds_a_file_open(tmp_path, monkeypatch, held):
    def write(numbers):
        for number in numbers:
            logging.getLogger("batchsolver").info("%s", number)

    def replace(source, target):
        """As on Windows."""
        if held in (source.name, target.name):
            raise PermissionError
        return rename(source, target)

    rename = Path.replace
    monkeypatch.setattr(logs, "MAX_LOG_BYTES", 100)  # four lines
    with logs.logging_to_file(tmp_path):
        write(range(10, 20))
        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", replace)
            write(range(20, 40))
        write([40])
    files = sorted(tmp_path.iterdir(), reverse=True)
    lines = [line for file in files for line in file.read_text(encoding="utf-8").splitlines()]
    assert [int(line.split()[-1]) for line in lines] == list(range(10, 41))
    assert len(files) == 4

import struct

import pytest

from batchsolver.service.intake import inbox
from tests.service.stand_in import workbook


def compound_file(sectors=40):
    """The header and the allocation table of an .xls, with the table first as Excel has it."""
    header = bytearray(bytes.fromhex("D0CF11E0A1B11AE1").ljust(76, b"\0").ljust(512, b"\xff"))
    struct.pack_into("<H", header, 30, 9)
    struct.pack_into("<I", header, 44, 1)
    struct.pack_into("<I", header, 76, 0)
    table = struct.pack(f"<{sectors}I", *range(1, sectors + 1)).ljust(512, b"\xff")
    return bytes(header) + table + b"data" * 128 * (sectors - 1)


XLS = compound_file()
XLSX = workbook(padding="p" * 9000)
CONTENTS = {
    "xlsx": (XLSX, "whole"),
    "xlsx cut short": (XLSX[:-30], "damaged"),
    "xlsx with one wrong byte": (XLSX[:500] + b"q" + XLSX[501:], "damaged"),
    "xlsx whose start is not there yet": (bytes(512) + XLSX[512:], "doubtful"),
    "xls": (XLS, "whole"),
    "xls whose last sector is not padded": (XLS[:-100], "whole"),
    "xls cut at a sector": (XLS[:-512], "doubtful"),
    "xls cut in its table": (XLS[:600], "doubtful"),
    "xls cut in its header": (XLS[:40], "doubtful"),
    "xls with a gap": (XLS[:4096] + bytes(4096) + XLS[8192:], "doubtful"),
    "empty": (b"", "doubtful"),
    "text": (b"no workbook at all", "whole"),
}


@pytest.mark.parametrize("kind", CONTENTS)
def test_condition(tmp_path, kind):
    content, expected = CONTENTS[kind]
    (tmp_path / "copy").write_bytes(content)
    assert inbox.condition(tmp_path / "copy") == expected


def test_a_file_that_unpacks_past_the_limit_is_left_to_the_reader(tmp_path, monkeypatch):
    monkeypatch.setattr(inbox, "MAX_UNPACKED_BYTES", 1000)
    (tmp_path / "copy").write_bytes(CONTENTS["xlsx with one wrong byte"][0])
    assert inbox.condition(tmp_path / "copy") == "whole"

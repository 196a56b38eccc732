"""Writes a small .xlsb, as no library and no free spreadsheet can. See [MS-XLSB]."""

import zipfile
from struct import pack

_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def record(kind, data=b""):
    return _varying(kind) + _varying(len(data)) + data


def text(value):
    encoded = value.encode("utf-16-le")
    return pack("<I", len(encoded) // 2) + encoded


def row(index, hidden=False):
    return record(0, pack("<IIHBBBI", index, 0, 300, 0, 0x10 * hidden, 0, 0))


def cell(kind, column, data, style=0):
    return record(kind, pack("<II", column, style) + data)


def write(path, records, after=(), before=(), strings=(), formats=(), awaits_calculation=False):
    """A hidden sheet, Stages. Style n has the format `formats[n]`: a number, or a code."""
    codes = [
        record(44, pack("<H", 164 + n) + text(f)) for n, f in enumerate(formats) if f == str(f)
    ]
    numbers = [164 + n if f == str(f) else f for n, f in enumerate(formats)]
    named, *styles = (record(47, pack("<HH12x", 0, number)) for number in [9, *numbers])
    sheet = record(156, pack("<II", 1, 1) + text("worksheet") + text("Stages"))
    calculation = record(157, pack("<IIIdIH", 0, 1, 100, 0.001, 1, awaits_calculation))
    parts = {
        "workbook": [record(131), record(143), sheet, record(144), calculation, record(132)],
        "styles": [*codes, record(626), named, record(627), record(617), *styles, record(618)],
        "sharedStrings": [record(19, b"\0" + text(string)) for string in strings],
        "worksheet": [
            record(129),
            *before,
            record(145),
            *records,
            record(146),
            *after,
            record(130),
        ],
    }
    with zipfile.ZipFile(path, "w") as file:
        file.writestr("_rels/.rels", _relations({"officeDocument": "xl/workbook"}))
        file.writestr("xl/_rels/workbook.bin.rels", _relations({p: p for p in list(parts)[1:]}))
        for name, its_records in parts.items():
            file.writestr(f"xl/{name}.bin", b"".join(its_records))
    return path


def _relations(targets):
    return "<Relationships>{}</Relationships>".format(
        "".join(
            f'<Relationship Id="{kind}" Type="{_RELATIONS}/{kind}" Target="{target}.bin"/>'
            for kind, target in targets.items()
        )
    )


def _varying(number):
    return (
        bytes([number]) if number < 0x80 else bytes([number & 0x7F | 0x80]) + _varying(number >> 7)
    )

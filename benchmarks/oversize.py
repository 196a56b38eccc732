"""Small files that ask for much work, in each format. They start from the tests' plain workbook."""

import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import repeat
from pathlib import Path

from tests.workbook.books import ECONOMICS, KINDS, STAGES, changed, rezipped
from tests.workbook.formats.writers import ods, xls, xlsb, xlsx
from tests.workbook.formats.writers.traits import Book, Page

Make = Callable[[Path], object]
_WRITERS = {".xlsx": xlsx, ".xlsb": xlsb, ".xls": xls, ".ods": ods}
_SHEET, _TEXTS, _BINARY_SHEET = "sheet1.xml", "sharedStrings.xml", "worksheet0.bin"
_ROWS_END, _TABLE_END = b"</sheetData>", b"<calcext:conditional-formats>"


def files() -> Iterator[tuple[str, str, Make]]:
    """Yield what each oversize file is, its extension, and how to write it."""
    for work, extension, part, before, chunks in _insertions():
        yield work, extension, partial(_swell, part=part, before=before, chunks=chunks)
    wide = [[f"Column {n} of row {r}" for n in range(10_000)] for r in range(30)]
    for work, sheets in {
        "16,000 columns with names of their own": {
            "Stages": [STAGES[0] + [f"Week {n}" for n in range(16_000)], *STAGES[1:]]
        },
        "300,000 titles above the table": {"Stages": [*wide, *STAGES]},
        "300,000 texts in Economics": {"Economics": [*ECONOMICS, *wide]},
        "2,900 texts in Economics": {"Economics": [*ECONOMICS, *(row[:96] for row in wide)]},
        "48,000 numbers in Constraints": {"Constraints": [list(range(16_000))] * 3},
        "1,000 headings of 2,000 colons": {
            "Scenarios": [["Scenario", *(f"{n}" + "a:" * 2000 for n in range(1000))], ["A"]]
        },
    }.items():
        yield work, ".xlsb", partial(save, **sheets)
    essays = [*STAGES, *repeat(["word " * 6000] * 100, 100)]
    yield "one text of 30,000 letters in 10,000 cells", ".xlsx", partial(save, Stages=essays)
    yield "15 million texts of other sheets", ".xlsx", _many_texts
    yield "1.7 million empty records", ".xls", _empty_records


def save(path: Path, **sheets: list) -> None:
    """Write the plain workbook with these sheets, in the format that the path names."""
    pages = {n: Page(r) for n, r in ({"Stages": STAGES, "Economics": ECONOMICS} | sheets).items()}
    _WRITERS[path.suffix].save(path, Book(pages))


def _insertions() -> Iterator[tuple[str, str, str, bytes, Callable[[], Iterable[bytes]]]]:
    def many(item: bytes, count: int) -> Callable[[], Iterable[bytes]]:
        return lambda: repeat(item * 1000, count // 1000)

    def rows(row: Callable[[int], bytes], count: int) -> Callable[[], Iterable[bytes]]:
        return lambda: map(row, range(10, count))

    name, end = many(b"a", 10**8), xlsb.record(146) + xlsb.record(130)
    formatted = b'<row r="%d" ht="20">' + b'<c r="A%d" s="1"/>' * 10 + b"</row>"
    number, blanks = b"<row><c><v>1</v></c></row>", xlsb.cell(1, 0, b"") * 10
    rule = (
        b'<conditionalFormatting sqref="A1:XFD99999"><cfRule priority="1" type="expression">'
        b"<dxf><font><strike/></font></dxf></cfRule></conditionalFormatting>"
    )
    repeated = (
        b'<table:table-row table:number-rows-repeated="1000000"><table:table-cell '
        b'table:number-columns-repeated="16000"><text:p>a</text:p></table:table-cell>'
        b"</table:table-row>"
    )
    for work, part, before, chunks in (
        ("40 million empty rows", _SHEET, _ROWS_END, many(b"<row/>", 4 * 10**7)),
        (
            "a million formatted rows",
            _SHEET,
            _ROWS_END,
            rows(lambda r: formatted % ((r,) * 11), 10**6),
        ),
        ("40 million empty cells in a row", _SHEET, b"</row></sheetD", many(b"<c/>", 4 * 10**7)),
        ("40 million unknown elements", _SHEET, _ROWS_END, many(b"<a/>", 4 * 10**7)),
        (
            "5 million merged ranges",
            _SHEET,
            b"<pageM",
            many(b'<mergeCell ref="A9:B9"/>', 5 * 10**6),
        ),
        ("a million conditional formats", _SHEET, b"<pageM", many(rule, 10**6)),
        ("a million numbers under the table", _SHEET, _ROWS_END, many(number, 10**6)),
        ("a stage's name of 100 MB", _TEXTS, b"Cut</t>", name),
        ("a name of 10 million parts", _TEXTS, b"<t>Cut", many(b"<r><t>a</t></r>", 10**7)),
        ("an attribute of 100 MB", _SHEET, b'"/><sheetViews', name),
        ("10 million styles", "styles.xml", b"</cellXfs>", many(b"<xf/>", 10**7)),
        ("5 million sheets", "workbook.xml", b"</sheets>", many(b'<sheet name="A"/>', 5 * 10**6)),
    ):
        yield work, ".xlsx", part, before, chunks
    for work, before, chunks in (
        ("10 million empty rows", _TABLE_END, many(b"<table:table-row/>", 10**7)),
        (
            "10 million empty cells in a row",
            b"</table:table-row>",
            many(b"<table:table-cell/>", 10**7),
        ),
        ("a stage's name of 100 MB", b"Cut</text:p>", name),
        ("one cell that is repeated 16 billion times", _TABLE_END, lambda: [repeated]),
    ):
        yield work, ".ods", "content.xml", before, chunks
    long_name = lambda: [xlsb.row(9), xlsb.cell(6, 0, xlsb.text("a" * 10**8))]  # noqa: E731
    for work, chunks in (
        ("15 million empty rows", many(xlsb.row(9), 15 * 10**6)),
        ("a million formatted rows", rows(lambda r: xlsb.row(r) + blanks, 10**6)),
        ("100 million unknown records", many(xlsb.record(99), 10**8)),
        ("a stage's name of 100 MB", long_name),
    ):
        yield work, ".xlsb", _BINARY_SHEET, end, chunks


def _swell(path: Path, part: str, before: bytes, chunks: Callable[[], Iterable[bytes]]) -> None:
    save(path)
    with zipfile.ZipFile(path) as file:
        parts = {name: file.read(name) for name in file.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file:
        for name, data in parts.items():
            at = data.index(before) if name.endswith(part) else len(data)
            with file.open(name, "w") as stream:
                stream.write(data[:at])
                stream.writelines(chunks() if name.endswith(part) else ())
                stream.write(data[at:])


def _many_texts(path: Path) -> None:
    _swell(path, _TEXTS, b"</sst>", lambda: repeat(b"<si><t>ab</t></si>" * 1000, 15_000))
    row = b'<row><c t="s"><v>15000000</v></c></row>'
    rezipped(path, lambda _, part: part.replace(_ROWS_END, row + _ROWS_END))


def _empty_records(path: Path) -> None:
    """Write as many empty records as the tests' writer can hold, which is more than the limit."""
    sheet = xls.part([xls.record(99) * 1_700_000])
    path.write_bytes(xls.compound(xls.workbook([], {xls.text("Stages", "B"): sheet})))


def log(path: Path, rows: int = 100_000) -> None:
    """Write an export with twelve columns, of which three are read."""
    header = ["Date", "Serial", "Order", "Line", "Shift", "Defect", "Found at", "Count"]
    export = [[*header, "Operator", "Place", "Minutes", "Remark"]]
    for n in range(rows):
        defect, found = (("Burr", "Cut"), ("Rust", "Cut"), ("Burr", "Customer"))[n % 3]
        own = [45_000 + n / 1000, f"SN{n:08}", 4000 + n // 50, "L4", n % 3]
        export.append([*own, defect, found, 1, f"Op {n % 40}", f"R{n % 900}", n % 17, "touched up"])
    stages = changed(KINDS["Stages"], G1="Current", G2=1)
    economics = [*ECONOMICS, ["Units in log", 10**7], ["Escapes reported", 1]]
    save(path, **KINDS | {"Stages": stages, "Economics": economics, "Log": export})

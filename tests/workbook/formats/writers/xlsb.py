"""Writes a small .xlsb, as no library and no free spreadsheet can. See [MS-XLSB]."""

import zipfile
from struct import pack

from tests.workbook.formats.writers import traits
from tests.workbook.formats.writers.traits import DAMAGED, Formula, Runs, edges

_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_TYPES = (
    f'<Types xmlns="{_PACKAGE}/content-types"><Default Extension="bin" '
    'ContentType="application/vnd.ms-excel.sheet.binary.macroEnabled.main"/></Types>'
)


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
    """Write one hidden sheet, Stages. Style n has the format `formats[n]`, a number or a code."""
    sheets = {"Stages": (_sheet(before, records, after), {})}
    texts = [b"\0" + text(string) for string in strings]
    styles = _styles([(code, False) for code in formats], [])
    return _zip(path, sheets, texts, styles, hidden=1, flags=awaits_calculation)


def save(path, book):
    styles, rules, texts, sheets = book.styles(), book.rules(), [], {}
    for name, page in book.pages.items():
        records, last = [], None
        for r, c, value, style in page.cells():
            records += [row(r)] * (r != last) + [_cell(c, value, styles.index(style), texts)]
            last = r
        parts = {}
        if page.boxes:
            parts["vmlDrawing"] = traits.drawing(page.boxes)
        if page.table:
            parts["table"] = record(343, pack("<8I32x", *edges(page.table), 0, 1, 1, 1))
        after = [_rule(rule, rules.index(rule)) for rule in page.rules]
        after += [record(551, text("vmlDrawing"))] * bool(page.boxes)
        sheets[name] = _sheet([], records, after), parts
    flags = book.awaits | 0x20 * (not book.is_manual)
    return _zip(
        path,
        sheets,
        texts,
        _styles(styles, rules),
        flags=flags,
        mode=not book.is_manual,
        is_1904=book.is_1904,
    )


def _cell(column, value, style, texts):
    if isinstance(value, Formula):
        is_text = isinstance(value.value, str)
        result = text(value.value) if is_text else pack("<d", value.value)
        return cell(9 - is_text, column, result + bytes(2) + _formula(value.text), style)
    if isinstance(value, Runs):
        plain = text("".join(part for part, _ in value))
        texts.append(b"\1" + plain + pack("<I", len(value)) + traits.starts(value))
    elif isinstance(value, str):
        texts.append(b"\0" + text(value))
    elif isinstance(value, bool):
        return cell(4, column, bytes([value]), style)
    elif value is not DAMAGED:
        return cell(5, column, pack("<d", value), style)
    return cell(7, column, pack("<I", 10**6 if value is DAMAGED else len(texts) - 1), style)


def _formula(formula, origin=(0, 0)):
    tokens = traits.tokens(formula, "I", origin)
    return pack("<I", len(tokens)) + tokens + bytes(4)


def _rule(rule, number):
    top, _, left, _ = place = edges(rule.range)
    formula = _formula(rule.condition.lstrip(">"), (top, left))
    kind, template, operator = (1, 0, 5) if rule.condition.startswith(">") else (2, 1, 0)
    head = pack(
        "<5I8xH3Ii", kind, template, number, number + 1, operator, 0, len(formula), 0, 0, -1
    )
    ranges = record(461, pack("<7I", 1, 0, 1, *place))
    return ranges + record(463, head + formula) + record(464) + record(462)


def _styles(styles, rules):
    def group(kind, records):
        return record(kind, pack("<I", len(records))) + b"".join(records) + record(kind + 1)

    def look(code):
        value = pack("<H", len(code)) + code.encode("utf-16-le") if code else b"\1"
        return record(507, pack("<4x3H", 1, 38 if code else 29, 4 + len(value)) + value)

    own = {164 + n: code for n, (code, _) in enumerate(styles) if code and code == str(code)}
    numbers = [164 + n if 164 + n in own else code or 0 for n, (code, _) in enumerate(styles)]
    fonts = [pack("<4H13x", 220, *font) for font in ((0, 400, 0), (8, 400, 0), (0, 400, 1))]
    uses = [pack("<3H8xH", 0, n, s[1], 3) for n, s in zip(numbers, styles, strict=True)]
    groups = [
        group(615, [record(44, pack("<H", number) + text(code)) for number, code in own.items()]),
        group(611, [record(43, font + text("Arial")) for font in fonts]),
        group(626, [record(47, pack("<HH12x", 0xFFFF, 9))]),
        group(617, [record(47, use) for use in uses]),
        group(505, [look(rule.format) for rule in rules]),
    ]
    return record(278) + b"".join(groups) + record(279)


def _sheet(before, records, after):
    return b"".join([record(129), *before, record(145), *records, record(146), *after, record(130)])


def _zip(path, sheets, texts, styles, hidden=0, flags=0, mode=1, is_1904=False):
    listed = [
        record(156, pack("<II", hidden, n + 1) + text(f"worksheet{n}") + text(name))
        for n, name in enumerate(sheets)
    ]
    calculation = record(157, pack("<IIIdIH", 0, mode, 100, 0.001, 1, flags))
    properties = record(153, pack("<3I", is_1904, 0, 0))
    book = [record(131), properties, record(143), *listed, record(144), calculation, record(132)]
    shared = [record(159, bytes(8)), *(record(19, item) for item in texts), record(160)]
    parts = {"styles": styles, "sharedStrings": b"".join(shared)}
    parts |= {f"worksheet{n}": sheet for n, (sheet, _) in enumerate(sheets.values())}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("[Content_Types].xml", _TYPES)
        file.writestr("_rels/.rels", _relations({"officeDocument": "xl/workbook"}))
        file.writestr("xl/_rels/workbook.bin.rels", _relations({p: p for p in parts}))
        for n, (_, own) in enumerate(sheets.values()):
            file.writestr(f"xl/_rels/worksheet{n}.bin.rels", _relations({p: p for p in own}))
            parts |= own
        for name, part in (parts | {"workbook": b"".join(book)}).items():
            file.writestr(f"xl/{name}.bin", part)
    return path


def _relations(targets):
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{{}}</Relationships>'.format(
        "".join(
            f'<Relationship Id="{name}" Type="{_RELATIONS}/{name.rstrip("0123456789")}" '
            f'Target="{target}.bin"/>'
            for name, target in targets.items()
        )
    )


def _varying(number):
    return (
        bytes([number]) if number < 0x80 else bytes([number & 0x7F | 0x80]) + _varying(number >> 7)
    )

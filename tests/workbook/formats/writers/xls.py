"""Writes a small .xls, with what LibreOffice leaves out of one. See [MS-XLS] and [MS-CFB]."""

from struct import pack

from tests.workbook.formats.writers import traits
from tests.workbook.formats.writers.traits import DAMAGED, Formula, Runs, edges

_END_OF_CHAIN, _FREE = -2, -1


def record(kind, data=b""):
    return pack("<2H", kind, len(data)) + data


def text(value, length="H"):
    return pack(f"<{length}B", len(value), 1) + value.encode("utf-16-le")


def part(records, kind=0x10, version=0x600):
    return record(2057, pack("<2H12x", version, kind)) + b"".join(records) + record(10)


def workbook(records, sheets, version=0x600):
    """Return a stream with these shared records and these sheets, by their encoded names."""
    at = len(part(records)) + sum(10 + len(name) for name in sheets)
    listed = []
    for name, sheet in sheets.items():
        listed.append(record(133, pack("<IH", at, 0) + name))
        at += len(sheet)
    return part([*records, *listed], 5, version) + b"".join(sheets.values())


def compound(stream, name="Workbook", root_sector=_END_OF_CHAIN):
    """Return a compound file whose one stream starts at sector 0."""

    def entry(name, kind, child, first, size):
        encoded = name.encode("utf-16-le") + bytes(2)
        return pack("<64sHBB3i36xiq", encoded, len(encoded), kind, 1, -1, -1, child, first, size)

    stream = stream.ljust(max(4096, -(-len(stream) // 512) * 512), b"\0")
    count = len(stream) // 512
    tables = count // 127 + 1
    table = [*range(1, count), _END_OF_CHAIN, _END_OF_CHAIN, *[-3] * tables]
    header = bytes.fromhex("d0cf11e0a1b11ae1") + pack("<16x5H10x", 62, 3, 0xFFFE, 9, 6)
    header += pack("<8i", tables, count, 0, 4096, _END_OF_CHAIN, 0, _END_OF_CHAIN, 0)
    header += pack(f"<{tables}i", *range(count + 1, count + 1 + tables))
    root = entry("Root Entry", 5, 1, root_sector, 64 * (root_sector >= 0))
    directory = (root + entry(name, 2, _FREE, 0, len(stream))).ljust(512, b"\0")
    chains = pack(f"<{len(table)}i", *table).ljust(512 * tables, b"\xff")
    return header.ljust(512, b"\xff") + stream + directory + chains


def save(path, book, root_sector=_END_OF_CHAIN, lock=None):
    styles, texts, sheets = book.styles(), [], {}
    for name, page in book.pages.items():
        records = [record(kind, pack("<H", not book.is_manual)) for kind in (13, 95)]
        records += [record(94, bytes(2))] * book.awaits
        for r, c, value, style in page.cells():
            records.append(_cell(pack("<3H", r, c, styles.index(style)), value, texts))
        records += [*map(_box, page.boxes), *map(_rule, page.rules)]
        if page.table:
            area = pack("<4H", *edges(page.table))
            head = pack("<2H8sH5xH6x8s", 2162, 1, area, 5, 1, area)
            records.append(record(2162, head + pack("<4I", 0, 1, 1, 1)))
        sheets[text(name, "B")] = part(records)
    fonts = ((0, 0), (8, 0), (0, 1), (0, 0))
    records = [record(49, pack("<5H4x", 220, f, 8, 400, p) + text("Arial", "B")) for f, p in fonts]
    for n, (code, _) in enumerate(styles):
        records.append(record(1054, pack("<H", 164 + n) + text(code or "General")))
    for n, (_, is_struck) in enumerate(styles):
        records.append(record(224, pack("<3H3xB10x", is_struck, 164 + n, 1, 0xFC)))
    records.append(record(34, pack("<H", book.is_1904)))
    records += [record(449, pack("<2I", 449, 1)), record(252, pack("<2I", *[len(texts)] * 2))]
    records += [record(60, item) for item in texts]
    stream = workbook([record(47, lock.header), *records] if lock else records, sheets)
    path.write_bytes(compound(lock.encrypted(stream) if lock else stream, root_sector=root_sector))
    return path


def _cell(place, value, texts):
    if isinstance(value, Formula):
        tokens = traits.tokens(value.text)
        result = b"\3\0\0\0\0\0\xff\xff" if value.value == "" else pack("<d", value.value)
        return record(6, place + result + pack("<6xH", len(tokens)) + tokens)
    if isinstance(value, Runs):
        plain = "".join(part for part, _ in value)
        head = pack("<HBH", len(plain), 9, len(value))
        texts.append(head + plain.encode("utf-16-le") + traits.starts(value))
    elif isinstance(value, str):
        texts.append(text(value))
    elif isinstance(value, bool):
        return record(517, place + bytes([value, 0]))
    elif value is not DAMAGED:
        return record(515, place + pack("<d", value))
    return record(253, place + pack("<I", 10**6 if value is DAMAGED else len(texts) - 1))


def _box(box):
    row, _, column, _ = edges(box.place)
    anchor = pack("<9H", 0, column, 100, row - 1, 220, column + 1, 300, row + 1, 20)
    parts = record(21, pack("<3H12x", 20 if box.is_ticked is None else 11, 1, 0x11))
    parts += record(20, bytes(14)) * box.is_linked
    parts += record(18, pack("<H6x", bool(box.is_ticked))) + record(0)
    return record(236, bytes.fromhex("000010f012000000") + anchor) + record(93, parts)


def _rule(rule):
    top, _, left, _ = place = edges(rule.range)
    tokens = traits.tokens(rule.condition.lstrip(">"), origin=(top, left))
    if rule.format:
        code = text(rule.format)
        style = pack("<I2H", 0x237FFFF, 1, 2 + len(code)) + code
    else:
        style = pack("<IH64xiI16xI26x", 0x43FFFFF, 0, -1, 0x80, 0x1A)
    head = pack("<2B2H", *((1, 5) if rule.condition.startswith(">") else (2, 0)), len(tokens), 0)
    return record(432, pack("<11H", 1, 0, *place, 1, *place)) + record(433, head + style + tokens)

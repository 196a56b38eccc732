"""Writes a small .ods as LibreOffice does, without the seconds that starting it takes."""

import re
import zipfile
from xml.sax.saxutils import escape, quoteattr

from tests.workbook.formats.writers.traits import DAMAGED, Formula, Runs, edges

_OASIS = "urn:oasis:names:tc:opendocument:xmlns"
_SPACES = {name: f"{_OASIS}:{name}:1.0" for name in ("office", "table", "text", "style", "form")}
_SPACES |= {
    "number": f"{_OASIS}:datastyle:1.0",
    "draw": f"{_OASIS}:drawing:1.0",
    "svg": f"{_OASIS}:svg-compatible:1.0",
    "calcext": "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0",
}
_UNITS = {"yy": "year", "h": "hours", "mm": "minutes", "ss": "seconds"}
_STRIKE = '<style:text-properties style:text-line-through-style="solid"/>'
_FIXED = (
    '<style:style style:name="co" style:family="table-column">'
    '<style:table-column-properties style:column-width="2cm"/></style:style>'
    '<style:style style:name="ro" style:family="table-row">'
    '<style:table-row-properties style:row-height="5mm"/></style:style>'
    f'<style:style style:name="Tstruck" style:family="text">{_STRIKE}</style:style>'
    '<style:style style:name="Traised" style:family="text">'
    '<style:text-properties style:text-position="super 58%"/></style:style>'
    '<style:style style:name="T" style:family="text">'
    '<style:text-properties style:text-line-through-type="none"/></style:style>'
)


def save(path, book):
    styles = [*book.styles(), *((rule.format, not rule.format) for rule in book.rules())]
    tables = "".join(_table(name, page, styles, book.awaits) for name, page in book.pages.items())
    spaces = " ".join(f'xmlns:{short}="{name}"' for short, name in _SPACES.items())
    if book.is_1904:
        day = '<table:null-date table:date-value="1904-01-01"/>'
        tables = f"<table:calculation-settings>{day}</table:calculation-settings>{tables}"
    content = (
        f"<office:document-content {spaces}><office:automatic-styles>{_FIXED}"
        f"{''.join(_style(n, *style) for n, style in enumerate(styles))}</office:automatic-styles>"
        f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
        "</office:document-content>"
    )
    setting = f'<item name="AutoCalculate" type="boolean">{str(not book.is_manual).lower()}</item>'
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        file.writestr("content.xml", content)
        file.writestr("settings.xml", setting)
    return path


def _style(n, code, is_struck):
    *cases, usual = code.split(";")
    formats, maps = "", ""
    for i, (condition, case) in enumerate(case[1:].split("]", 1) for case in cases):
        formats += _format(f"N{n}P{i}", case, "")
        maps += (
            f'<style:map style:condition="value(){escape(condition)}" '
            f'style:apply-style-name="N{n}P{i}"/>'
        )
    return (
        f'{formats}{_format(f"N{n}", usual or "0", maps)}<style:style style:name="ce{n}" '
        f'style:family="table-cell" style:data-style-name="N{n}">{_STRIKE * is_struck}'
        "</style:style>"
    )


def _format(name, code, maps):
    if units := re.findall(r"yy|h|mm|ss", re.sub('".*?"', "", code)):
        kind = "date" if "yy" in units else "time"
        parts = "".join(f"<number:{_UNITS[unit]}/>" for unit in units)
        entry = f'style:name="{name}" number:truncate-on-overflow="{str("[" not in code).lower()}"'
        return f"<number:{kind}-style {entry}>{parts}</number:{kind}-style>"
    parts = ""
    if clock := re.fullmatch(r'0"(:)"00', code):
        code, parts = (
            "",
            (
                '<number:number number:decimal-places="0" number:min-integer-digits="3">'
                f'<number:embedded-text number:position="2">{clock[1]}</number:embedded-text>'
                "</number:number>"
            ),
        )
    for text, currency, digits, sign in re.findall(r'"(.*?)"|\[\$(.*?)-.*?]|([#0.,]+)|(%)', code):
        if currency:
            parts += f"<number:currency-symbol>{currency}</number:currency-symbol>"
        elif digits:
            factor = 1000 ** (len(digits) - len(digits.rstrip(",")))
            whole, _, decimals = digits.rstrip(",").partition(".")
            places = f'number:decimal-places="{len(decimals)}" ' * bool(decimals)
            parts += (
                f'<number:number {places}number:min-integer-digits="{whole.count("0")}" '
                f'number:display-factor="{factor}"/>'
            )
        else:
            parts += f"<number:text>{text or sign}</number:text>"
    is_share = "%" in re.sub('".*?"', "", code)
    kind = "percentage" if is_share else "currency" if "[$" in code else "number"
    return f'<number:{kind}-style style:name="{name}">{parts}{maps}</number:{kind}-style>'


def _table(name, page, styles, awaits):
    rows = [["<table:table-cell/>"] * max(len(row), 1) for row in page.rows]
    for r, c, value, style in page.cells():
        entry, text = _cell(value, awaits)
        entry = f'table:style-name="ce{styles.index(style)}" {entry}'
        rows[r][c] = f"<table:table-cell {entry}>{text}</table:table-cell>"
    rows = "".join(
        f'<table:table-row table:style-name="ro">{"".join(row)}</table:table-row>' for row in rows
    )
    rules = "".join(_rule(rule, name, styles) for rule in page.rules)
    return (
        f'<table:table table:name="{name}">{_boxes(page.boxes)}'
        f'<table:table-column table:style-name="co" table:number-columns-repeated="99"/>{rows}'
        f"<calcext:conditional-formats>{rules}</calcext:conditional-formats></table:table>"
    )


def _cell(value, awaits):
    if isinstance(value, Formula) and value.text:
        entry, text = _cell(value.value, awaits)
        if value.value == "":
            entry += ' office:string-value=""'
        if value.array:
            top, bottom, *_ = edges(value.array)
            entry += f' table:number-matrix-rows-spanned="{bottom - top + 1}"'
        return f"table:formula={quoteattr('of:=' + _formula(value.text))} {entry}", text * (
            not awaits
        )
    value = value.value if isinstance(value, Formula) else value
    if isinstance(value, Runs):
        spans = (f'<text:span text:style-name="T{font}">{part}</text:span>' for part, font in value)
        return 'office:value-type="string"', f"<text:p>{''.join(spans)}</text:p>"
    if isinstance(value, str):
        return 'office:value-type="string"', f"<text:p>{escape(value)}</text:p>"
    if isinstance(value, bool):
        return f'office:value-type="boolean" office:boolean-value="{str(value).lower()}"', ""
    value = "undefined" if value is DAMAGED else value
    return f'office:value-type="float" office:value="{value}"', f"<text:p>{value}</text:p>"


def _formula(text):
    text = re.sub(r"\$?[A-Z]\d+(:[A-Z]\d+)?", lambda m: f"[.{m[0].replace(':', ':.')}]", text)
    return text.replace(",", ";")


def _rule(rule, sheet, styles):
    first, last = rule.range.split(":")
    value = (
        rule.condition if rule.condition[0] == ">" else f"formula-is({_formula(rule.condition)})"
    )
    return (
        "<calcext:conditional-format "
        f'calcext:target-range-address="{sheet}.{first}:{sheet}.{last}">'
        f'<calcext:condition calcext:apply-style-name="ce{styles.index((rule[2], not rule[2]))}" '
        f'calcext:value={quoteattr(value)} calcext:base-cell-address="{sheet}.{first}"/>'
        "</calcext:conditional-format>"
    )


def _boxes(boxes):
    forms = shapes = ""
    for place, is_ticked, is_linked in boxes:
        row, _, column, _ = edges(place)
        entry = ' form:current-state="checked"' * bool(is_ticked)
        entry += f' form:linked-cell="{place}"' * is_linked
        forms += (
            f'<form:{"listbox" if is_ticked is None else "checkbox"} form:id="{place}"{entry}/>'
        )
        shapes += (
            f'<draw:control draw:control="{place}" svg:x="{2 * column + 0.2}cm" '
            f'svg:y="{5 * row - 1}mm" svg:height="0.25in"/>'
        )
    return f"<office:forms>{forms}</office:forms><table:shapes>{shapes}</table:shapes>"

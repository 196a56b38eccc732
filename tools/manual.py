"""The pages of the manual that are generated from the code."""

from batchsolver.workbook.display import allowed, blank
from batchsolver.workbook.fields import Field, Inspection, SheetSchema
from batchsolver.workbook.schema import DEFECTS, SHEETS, coverage_field

_OPENING = """\
<!-- `python -m tools` writes this page from batchsolver/workbook/schema.py. -->

# Every column

All the sheets, columns and parameters of [a workbook](workbook.md). One that is marked with a
format is read only if `Workbook format` in Settings is at least that number."""


def columns_page() -> str:
    return "\n\n".join([_OPENING, *map(_section, SHEETS)]) + "\n"


def _section(schema: SheetSchema) -> str:
    inspections = [coverage_field(Inspection("<stage>"))] if schema is DEFECTS else []
    title = schema.name + (" (required)" if schema.required else _since(schema))
    lines = [
        f"## {title}\n\n{schema.help}\n",
        f"| {'Column' if schema.most_rows else 'Name'} | Meaning | Takes | Blank | Also called |",
        "| --- | --- | --- | --- | --- |",
        *(_row(field, schema) for field in [*schema.fields, *inspections]),
    ]
    return "\n".join(lines)


def _row(field: Field, schema: SheetSchema) -> str:
    names = ", ".join(f"`{name}`" for name in field.aliases)
    if field.opposites:
        turned = "as 1 − this" if field.kind == "share" else "with the sign turned"
        names += f"; {turned}: " + ", ".join(f"`{name}`" for name in field.opposites)
    if field.in_ppm:
        names += "; " * bool(names) + "in ppm: " + ", ".join(f"`{name}`" for name in field.in_ppm)
    name = f"`{field.name}`{_since(field)}"
    cells = (name, field.help, allowed(field), blank(field, schema), names)
    return f"| {' | '.join(cells)} |"


def _since(named: Field | SheetSchema) -> str:
    return f" (format {named.since})" if named.since > 1 else ""

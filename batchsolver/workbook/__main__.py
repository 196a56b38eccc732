"""`python -m batchsolver.workbook`, in a checkout: writes all that is made from the schema."""

from pathlib import Path

from batchsolver.workbook.schema import SHEETS, Field, SheetSchema
from batchsolver.workbook.starters import write_example, write_starters
from batchsolver.workbook.wording import allowed, blank

MARKER = "<!-- The rest of this page is written by `python -m batchsolver.workbook`. -->"


def generate(root: Path) -> None:
    page = root / "docs" / "workbook.md"
    prose = page.read_text(encoding="utf-8").partition(MARKER)[0]
    reference = "\n\n".join([MARKER, *map(_section, SHEETS)])
    page.write_text(f"{prose}{reference}\n", encoding="utf-8", newline="\n")
    (root / "inbox").mkdir(exist_ok=True)
    write_example(root / "inbox" / "paper-line.xlsx")
    write_starters(root / "templates")


def _section(schema: SheetSchema) -> str:
    lines = [
        f"### {schema.name}{' (required)' if schema.required else ''}\n\n{schema.help}\n",
        f"| {'Column' if schema.most_rows else 'Name'} | Meaning | Takes | Blank | Also called |",
        "| --- | --- | --- | --- | --- |",
        *map(_row, schema.fields),
    ]
    return "\n".join(lines)


def _row(field: Field) -> str:
    names = ", ".join(f"`{name}`" for name in field.aliases)
    if field.opposites:
        turned = "as 1 − this" if field.kind == "share" else "with the sign turned"
        names += f"; {turned}: " + ", ".join(f"`{name}`" for name in field.opposites)
    return f"| `{field.name}` | {field.help} | {allowed(field)} | {blank(field)} | {names} |"


if __name__ == "__main__":
    generate(Path())

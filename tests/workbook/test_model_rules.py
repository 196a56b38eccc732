"""The workbook follows the model's declarations and rules."""

import ast
import inspect

import pytest

from batchsolver.model import rules
from batchsolver.model.fields import declarations
from batchsolver.model.line import Defect, Method, Stage
from batchsolver.model.scenario import Economics, Limits
from batchsolver.search.settings import Settings
from batchsolver.workbook import schema
from batchsolver.workbook.messages import worded
from batchsolver.workbook.validate.model_rules import WORDING
from tests.workbook.books import ECONOMICS, FORMAT_2, LOTS, SAMPLED, changed, codes, says_only


@pytest.mark.parametrize(
    ("record", "sheet"),
    [
        (Stage, schema.STAGES),
        (Method, schema.METHODS),
        (Defect, schema.DEFECTS),
        (Economics, schema.ECONOMICS),
        (Limits, schema.CONSTRAINTS),
        (Settings, schema.SETTINGS),
    ],
)
def test_each_declared_field_has_its_column(record, sheet):
    declared = {(f.key, f.name) for f in declarations(record).values() if not f.is_by_defect}
    assert declared <= {(field.key, field.name) for field in sheet.fields}


@pytest.mark.parametrize(
    ("field", "needed"),
    [(field, needed) for field in schema.STAGES.fields for needed in field.needs],
    ids=lambda value: getattr(value, "key", value),
)
def test_a_column_is_refused_without_what_it_needs(desk, field, needed):
    others = [[declarations(Economics)[key].name, 2] for key in field.needs if key != needed]
    sheets = {"Stages": changed(G1=field.name, G2=5), "Economics": ECONOMICS + others}
    found = desk.errors(**sheets, Settings=FORMAT_2)
    says_only(found, "Stages!G2", "needs-parameter", field=field.key, needed=needed)


def test_each_rule_that_the_reader_runs_has_its_wording():
    tables = ("METHOD", "STAGE", "SAMPLE", "SOURCE", "SAMPLE_IN_LINE")
    shared = {rule for table in tables for rule in getattr(rules, f"{table}_RULES")}
    shared -= {rules.has_name, rules.methods_differ_in_name}  # rows that break these are left out
    for rule in shared:
        texts = ast.walk(ast.parse(inspect.getsource(rule)))
        words = {node.value for node in texts if isinstance(node, ast.Constant)}
        used = {word for word in words if "-" in str(word) and " " not in str(word)}
        assert used
        assert used <= WORDING.keys(), rule.__name__


@pytest.mark.parametrize("cell", ["C2", "F2", "G2", "H2", "I2", "J2", "K2"])
def test_a_faulty_cell_is_blamed_once_and_no_other_for_it(desk, cell):
    found = desk.errors(**SAMPLED | {"Stages": changed(LOTS, **{cell: "tbd"})})
    assert codes(found) == {f"Stages!{cell}": "not-a-number"}


def test_a_faulty_cell_hides_no_fault_that_does_not_involve_it(desk):
    stages = changed(LOTS, F2="tbd", J2=5, H2=0.01, K2=2)
    assert codes(desk.errors(**SAMPLED | {"Stages": stages})) == {
        "Stages!F2": "not-a-number",
        "Stages!H2": "bad-lot-rate-too-low",
        "Stages!J2": "sample-always-passes",
        "Stages!K2": "sample-repeated-today",
    }


def test_a_template_quotes_names_and_writes_shares():
    template = "{a} or {b:or}: {n:,} at {tiny:share} and {third:.3share}{end:s}"
    fields = {"a": "Cut", "b": ["X", "Y"], "n": 1200, "tiny": 1e-8, "third": 1 / 3, "end": "."}
    assert worded(template, fields) == "'Cut' or 'X' or 'Y': 1,200 at 0.000001% and 33.3%."

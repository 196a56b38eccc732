"""Keeps the edits of broken_bounds.py in step with the code, since running them all is slow."""

import ast
import builtins

import pytest

from tests.search.broken_bounds import EDITS, ROOT


def names(tree):
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


@pytest.mark.parametrize("file", sorted({edit.file for edit in EDITS}))
def test_each_edit_matches_its_source_once_and_compiles(file):
    source = (ROOT / file).read_text("utf-8")
    edits = [edit for edit in EDITS if edit.file == file]
    assert [edit.old for edit in edits if source.count(edit.old) != 1] == []
    known = names(ast.parse(source)) | set(dir(builtins))
    for edit in edits:
        assert edit.new != edit.old
        assert all((ROOT / test).exists() for test in edit.tests)
        edited = ast.parse(source.replace(edit.old, edit.new), str(edit))
        compile(edited, str(edit), "exec")
        assert names(edited) <= known, edit  # a NameError would pass for a caught edit

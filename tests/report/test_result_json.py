"""result.json is written as a stream."""

import json
from dataclasses import replace
from io import StringIO

from batchsolver import Message, Result
from batchsolver.report.render import result_json
from tests.report.results import json_of, paper_result


def test_each_scenario_is_written_before_the_next_is_made(monkeypatch):
    file, written, make = StringIO(), [], result_json._scenario

    def watched(solved):
        written.append(file.getvalue().count('"bound"'))
        return make(solved)

    monkeypatch.setattr(result_json, "_scenario", watched)
    result_json.write_json(paper_result(), file)
    assert written == list(range(7))
    assert len(json.loads(file.getvalue())["scenarios"]) == 7


def test_empty_lists_and_odd_text_come_out_as_json_in_ascii():
    text = 'a "b" \\ \n 检验 \ud800'
    rejected = Result(status="rejected", title="", messages=(Message("error", text),))
    document, file = json_of(rejected), StringIO()
    assert (document["scenarios"], document["messages"][0]["text"]) == ([], text)
    assert json_of(replace(rejected, messages=()))["messages"] == []
    result_json.write_json(rejected, file)
    assert file.getvalue().isascii()

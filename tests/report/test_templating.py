import tempfile

from batchsolver.report.render.templating import environment


def test_compiled_templates_are_kept_and_a_fault_of_the_cache_costs_no_page(tmp_path, monkeypatch):
    def render(number):
        """A new file in the folder makes a new environment, as a new process would."""
        (tmp_path / "ours" / f"{number}.txt").touch()
        return environment(tmp_path / "ours").get_template("page.txt").render()

    for folder in ("ours", "temporary"):
        (tmp_path / folder).mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    (tmp_path / "ours" / "page.txt").write_text("{{ 1 + 1 }}")
    assert render(1) == "2"
    (kept,) = (tmp_path / "temporary").rglob("*.cache")
    (tmp_path / "ours" / "page.txt").write_text("{{ 1 + 2 }}")
    assert render(2) == "3"
    kept.write_bytes(kept.read_bytes()[:24])
    assert render(3) == "3"
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    assert render(4) == "3"

"""Commands that root starts, in a working folder that belongs to another account."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

from batchsolver.service import account
from batchsolver.service.config import load_config
from batchsolver.service.faults import SetupError
from batchsolver.service.status import read_status
from tests.service.stand_in import workbook

OWNER = 54321

pytestmark = pytest.mark.skipif(sys.platform == "win32" or os.geteuid(), reason="needs root")

# Python may lie where only root can read it, so a first run imports all, and no worker starts.
RUN = """
import sys
import batchsolver.service.account as account
from batchsolver.cli import app
from batchsolver.service.workers import pool
from tests.service import plant, stand_in

account._has_rights = lambda *arguments: True
pool.WorkerPool = lambda *arguments: plant.InlinePool(stand_in.do)
for folder in sys.argv[1:]:
    app(["run", "--config", f"{folder}/batchsolver.toml"], standalone_mode=False)
"""


@pytest.fixture
def folder():
    """Outside pytest's own folders, which only root may enter."""
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)


def fill(folder, owner):
    (folder / "inbox").mkdir()
    (folder / "inbox/line.xlsx").write_bytes(workbook())
    (folder / "batchsolver.toml").write_text("[watch]\nsettle_seconds = 0", encoding="utf-8")
    for path in (folder, *folder.rglob("*")):
        os.chown(path, owner, owner)


def test_run_and_status_by_root_leave_nothing_of_roots(folder, tmp_path):
    fill(tmp_path, 0)
    fill(folder, OWNER)
    subprocess.run([sys.executable, "-c", RUN, tmp_path, folder], check=True)
    assert list(folder.glob("outbox/line/*/report.html"))
    (folder / ".batchsolver/lock").unlink(missing_ok=True)
    assert read_status(load_config(folder / "batchsolver.toml"), time.time())["healthy"]
    assert {path.stat().st_uid for path in folder.rglob("*")} == {OWNER}


def test_root_stays_root_where_the_folders_owner_could_not_be_the_service(folder):
    fill(folder, OWNER)
    (folder / "outbox").mkdir(0o755)  # as after `sudo batchsolver init`
    account.become_owner(load_config(folder / "batchsolver.toml"))
    assert os.geteuid() == 0


def test_root_is_refused_where_it_could_not_act_as_the_ledgers_owner(folder, tmp_path, monkeypatch):
    fill(folder, OWNER)
    monkeypatch.setattr(account, "__file__", str(tmp_path))
    config = load_config(folder / "batchsolver.toml")
    config.state.mkdir()
    (config.state / "ledger.sqlite3").touch()
    os.chown(config.state / "ledger.sqlite3", OWNER, OWNER)
    with pytest.raises(SetupError, match=f"sudo -u '#{OWNER}'"):
        account.become_owner(config)

"""The whole service, killed at random while workbooks arrive and the mail server comes and goes."""

import hashlib
import json
import random
import threading
import time

from tests.service.plant import wait_until
from tests.service.process import logged, watching
from tests.service.workbooks import line_workbook

LIVES = 4
WORKBOOKS_A_LIFE = 3
SEED = 4


def test_every_workbook_is_answered_once_and_every_mail_is_delivered(plant, server):
    rng, saved = random.Random(SEED), {}
    never = 'cron = "0 0 29 2 *"'
    plant.configure(f"workers = 1\n[watch]\nsettle_seconds = 0.05\n{server.table()}", never)

    def arrive():
        """Slowly, and every third with a mistake."""
        for _ in range(WORKBOOKS_A_LIFE):
            title = f"line {len(saved)}"
            saved[title] = line_workbook(defect_rate=0.05 if len(saved) % 3 else "many")
            plant.save(f"team/{title}.xlsx", saved[title][:2000])
            time.sleep(rng.uniform(0, 0.1))
            plant.save(f"team/{title}.xlsx", saved[title])

    def live_for(lines):
        """Lives are measured in lines of the log, so a slow machine gets the same faults."""
        enough = logged(plant.folder).count("\n") + lines
        arrive()
        flip_at = enough - rng.randrange(lines)
        wait_until(lambda: logged(plant.folder).count("\n") >= flip_at)
        server.down = not server.down
        wait_until(lambda: logged(plant.folder).count("\n") >= enough)
        time.sleep(rng.uniform(0, 0.05))

    for _ in range(LIVES):
        with watching(plant.folder):
            live_for(rng.randint(2, 2 * WORKBOOKS_A_LIFE))
        assert all((folder / "result.json").exists() for folder in plant.results())

    # The worst moment: the server has the mail, and the service has not heard so.
    server.down, cut_off = False, threading.Event()
    with watching(plant.folder) as service:
        server.on_data = lambda message: (service.kill(), service.wait(), cut_off.set())[0]
        arrive()
        wait_until(cut_off.is_set)
        server.on_data = lambda message: None

    with watching(plant.folder):
        wait_until(lambda: len(set(server.subjects())) == len(saved))
        wait_until(lambda: not plant.status()["unsent"])

    assert len(list(plant.outbox.glob("team/*/*"))) == len(saved)
    for number, (title, content) in enumerate(saved.items()):
        [folder] = plant.results(f"team/{title}")
        facts = json.loads((folder / "result.json").read_bytes())
        assert facts["status"] == ("solved" if number % 3 else "rejected")
        assert facts["input_sha256"] == hashlib.sha256(content).hexdigest()
        assert (folder / f"{title}.xlsx").read_bytes() == content
        assert (folder / "result.xlsx").exists() == bool(number % 3)
        assert b"</html>" in (folder / "report.html").read_bytes()
        copies = [m for m in server.received if m.message["Subject"].startswith(f"{title}:")]
        assert len({mail.message["Message-ID"] for mail in copies}) == 1
        assert not any(mail.session in server.finished for mail in copies[:-1])
    assert 1 <= len(server.received) - len(saved) <= LIVES + 1
    assert "Traceback" not in logged(plant.folder)

"""Started by root, a command acts as the service's account, so as to leave no files of root's."""

import os
import shlex
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from batchsolver.service.config import Config
from batchsolver.service.faults import SetupError
from batchsolver.service.ledger.database import FILE_NAME

_HAS_RIGHTS = "import os, sys; sys.exit(not all(os.access(a[1:], int(a[0])) for a in sys.argv[1:]))"


def become_owner(config: Config) -> None:
    """Become the ledger's owner; before there is a ledger, the owner of the folder that gets it."""
    if sys.platform == "win32" or os.geteuid() != 0:
        return
    import pwd

    ledger = config.state / FILE_NAME
    owned = _nearest(ledger)
    user, group = owned.stat().st_uid, owned.stat().st_gid
    if user == 0:
        return
    name, groups, environment = f"#{user}", [group], {}
    with suppress(KeyError):  # a container may have no name for it
        account = pwd.getpwuid(user)
        name, group = account.pw_name, account.pw_gid
        groups, environment = os.getgrouplist(name, group), {"HOME": account.pw_dir}
    needed = [(Path(__file__), os.R_OK)]
    if owned != ledger:  # one who cannot use the folders is not the service's account
        needed += [(_nearest(config.inbox), os.R_OK), (_nearest(config.outbox), os.W_OK)]
    if _has_rights(needed, user, group, groups):
        os.setgroups(groups)
        os.setgid(group)
        os.setuid(user)
        os.environ.update(environment)
    elif owned == ledger:
        raise SetupError(
            f"{ledger} belongs to {name}, who cannot run this copy of batchsolver, "
            "and files made by root would lock that account out. Run the service's own "
            f"batchsolver, with `sudo -u {shlex.quote(name)}`."
        )


def _nearest(path: Path) -> Path:
    """Return the path if it exists, or else the nearest folder above it that does."""
    return next(place for place in (path, *path.parents) if place.exists())


def _has_rights(needed: list[tuple[Path, int]], user: int, group: int, groups: list[int]) -> bool:
    """Ask Python, run as that account, whether it has the rights. It must be able to start it."""
    command = [sys.executable, "-I", "-c", _HAS_RIGHTS, *(f"{mode}{path}" for path, mode in needed)]
    with suppress(OSError):
        trial = subprocess.run(
            command, user=user, group=group, extra_groups=groups, capture_output=True
        )
        return trial.returncode == 0
    return False

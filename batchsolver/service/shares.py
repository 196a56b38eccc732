"""Telling a share that has gone away from a folder that is empty."""

import os
import re
from pathlib import Path

import psutil

from batchsolver.service.ledger.database import Ledger

_NETWORK_SYSTEMS = re.compile(
    r"(fuse\.)?(cifs|smb\w*|nfs\d*|afpfs|afs|webdav|davfs\d*|sshfs|9p|drvfs|virtiofs|vboxsf"
    r"|vmhgfs.*|ceph.*|glusterfs|lustre|gpfs|beegfs|gvfsd-fuse|rclone|s3fs|gcsfuse|autofs)"
)


def is_on_network(folder: Path) -> bool:
    real = folder.resolve()  # which turns a mapped Windows drive into \\server\share
    above = [p for p in psutil.disk_partitions(all=True) if real.is_relative_to(p.mountpoint)]
    # Of two mounts at one place the later counts. An automount is listed beside what it mounted.
    above.sort(key=lambda partition: (len(partition.mountpoint), partition.fstype != "autofs"))
    is_mounted = bool(above and _NETWORK_SYSTEMS.fullmatch(above[-1].fstype))
    return is_mounted or real.drive.startswith("\\\\")


class Share:
    """The inbox or the outbox. The ledger remembers what it was mounted on."""

    def __init__(self, folder: Path, ledger: Ledger) -> None:
        self.folder = folder
        self._ledger = ledger
        self._key = f"mount of {folder}"

    @property
    def is_new(self) -> bool:
        return self._ledger.fact(self._key) is None

    def require(self) -> None:
        """Raise OSError unless the folder is there, on the mount that it was last on."""
        if not self.folder.is_dir():
            raise OSError(f"{self.folder} is not there. Connect the share, or make the folder.")
        real = self.folder.resolve()
        mount = next((p for p in (real, *real.parents) if os.path.ismount(p)), real.anchor)
        known = self._ledger.fact(self._key)
        if known == str(mount):
            return
        if known and not os.path.ismount(known) and not any(self.folder.iterdir()):
            raise OSError(
                f"{known} is no longer mounted. Mount it; "
                f"or, if the share is gone for good, put any file in {self.folder}."
            )
        self._ledger.set_fact(self._key, str(mount))

"""Has LibreOffice open workbooks and save them again."""

import os
import shutil
import subprocess

import pytest


def convert(paths, extension, folder):
    office = shutil.which("soffice") or shutil.which("libreoffice")
    if office is None:
        reason = "LibreOffice is not installed, so nothing can recalculate or save workbooks"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [office, profile, "--headless", "--convert-to", extension, "--outdir", folder, *paths]
    subprocess.run(command, check=True, capture_output=True, timeout=600)
    return [folder / f"{path.stem}.{extension}" for path in paths]

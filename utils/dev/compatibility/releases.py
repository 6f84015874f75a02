"""The releases, and how to get the source and the build of each."""

import os
import shutil
import subprocess
from pathlib import Path

from checker.project import SOURCE_DIR

# The commit of each version, oldest first.
RELEASES = {"0.1.0": "a99571c0535ebc00ecc7d7c0a7b57e83de07b061"}


def unpack(commit: str, folder: Path) -> None:
    """Leaves the folder whole or absent, since later runs trust it."""
    if folder.exists():
        return
    partial = folder.with_suffix(".partial")
    shutil.rmtree(partial, ignore_errors=True)
    partial.mkdir(parents=True)
    archive = subprocess.check_output(["git", "archive", commit], cwd=SOURCE_DIR)
    subprocess.run(["tar", "-xC", partial], input=archive, check=True)
    partial.rename(folder)


def build(source: Path, folder: Path) -> None:
    settings = {"TMDB_BUILD_DIR": str(folder), "TMDB_LLVM_VERSION": "22"}
    subprocess.run([source / "utils" / "build"], env=os.environ | settings, check=True)

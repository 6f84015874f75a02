"""Where the project is, as utils/dev/common.sh decided, and what a check yields."""

import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

SOURCE_DIR = Path(__file__).resolve().parents[3]
BUILD_DIR = Path(os.environ["TMDB_BUILD_DIR"])
OLD_BUILD_DIR = BUILD_DIR / "llvm-19"
LLVM_VERSION = int(os.environ.get("TMDB_LLVM_VERSION", 22))
JOBS = int(os.environ["TMDB_JOBS"])


@dataclass(frozen=True)
class Result:
    name: str
    passed: bool
    # It needs something that this machine lacks. That is no failure.
    skipped: bool = False


def llvm_dir(kind: str) -> Path:
    """Returns LLVM's bindir or includedir."""
    command = [f"llvm-config-{LLVM_VERSION}", f"--{kind}"]
    return Path(subprocess.check_output(command, text=True).strip())


def display_name(path: Path) -> str:
    """Returns a path that is short, and valid from SOURCE_DIR."""
    inside = path.is_relative_to(SOURCE_DIR)
    return str(path.relative_to(SOURCE_DIR) if inside else path)


def compile_commands() -> list[dict[str, str]]:
    entries: list[dict[str, str]]
    entries = json.loads((BUILD_DIR / "compile_commands.json").read_text())
    return entries

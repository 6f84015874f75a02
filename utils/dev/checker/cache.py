"""Remembers the runs of clang-tidy that passed, so that they are not repeated."""

import hashlib
import json
import re
import shlex
import subprocess
from collections import defaultdict
from functools import cache
from pathlib import Path

from . import sources
from .project import BUILD_DIR, SOURCE_DIR, compile_commands

FOLDER = BUILD_DIR / "tidy-cache"

# The name is empty where a macro supplies it.
REFERENCE = re.compile(
    r"""(?: ^[ \t]*\#[ \t]*(?:include(?:_next)?|embed)\b | \b__has_include\s*\( )
        \s* (?:["<](.+?)[">])?""",
    re.MULTILINE | re.VERBOSE,
)


@cache
def scan_version(path: Path, modified: int) -> tuple[str, list[str]]:
    text = sources.read(path)
    names = [Path(name).name for name in REFERENCE.findall(text)]
    return hashlib.sha256(path.read_bytes()).hexdigest(), names


def scan(path: Path) -> tuple[str, list[str]]:
    """Returns a file's hash, and the base names of all that it may include."""
    return scan_version(path, path.stat().st_mtime_ns)


class TidyCache:
    """A file is taken to include every file of the project that has the base
    name of one of its includes, whatever the search path and the conditionals."""

    def __init__(self) -> None:
        self.version = subprocess.check_output(["clang-tidy-22", "--version"]).decode()
        self.entries = compile_commands()
        words = {w for entry in self.entries for w in shlex.split(entry["command"])}
        searched = {Path(word[2:]) for word in words if word.startswith("-I")}
        generated = [path for path in searched if path.is_relative_to(BUILD_DIR)]
        self.named: dict[str, set[Path]] = defaultdict(set)
        for root in (SOURCE_DIR, *generated):
            for path in sources.files_under(root):
                if not path.is_relative_to(FOLDER):
                    self.named[path.name].add(path)

    def hashes(self, unit: Path) -> dict[str, str] | None:
        """Of unit and what it includes, unless only the preprocessor can tell."""
        found = {}
        pending = [unit]
        while pending:
            if str(path := pending.pop()) not in found:
                found[str(path)], names = scan(path)
                if not all(names):
                    return None
                pending += (file for name in names for file in self.named.get(name, ()))
        return found

    def stamp(self, unit: Path, command: list[str]) -> Path | None:
        """Returns the file whose presence says that command passes today."""
        if not unit.is_relative_to(SOURCE_DIR) or not (hashes := self.hashes(unit)):
            return None
        own = [entry for entry in self.entries if entry["file"] == str(unit)]
        # A file that CMake does not list may borrow the flags of any other.
        flags = own or ("-p" in command and self.entries)
        config = scan(SOURCE_DIR / ".clang-tidy")
        key = json.dumps([self.version, command, flags, config, hashes], sort_keys=True)
        return FOLDER / hashlib.sha256(key.encode()).hexdigest()

"""Finds the code to lint, and tells what kind each file is."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from .project import SOURCE_DIR

SHARED_INPUTS = SOURCE_DIR / "test" / "Inputs"

INPUT_FOLDERS = [
    SOURCE_DIR / name for name in ("test", "docs", "utils/dev/benchmark/studies")
]

COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)
INCLUDE = re.compile(r'^\s*#\s*include\s*["<](.+?)[">]', re.MULTILINE)
PLUGIN_SYNTAX = re.compile(
    r"""\b__transaction_(atomic|relaxed|cancel)\b
      | \b(__)?transaction_(safe|unsafe|pure|callable|wrap|may_cancel_outer)
      | \b(synchronized|atomic_(noexcept|commit|cancel)|atomic\s+do)\s*\{
      | \[\[\s*(tmdb\s*::|using\s+tmdb\b)""",
    re.VERBOSE,
)


def read(path: Path) -> str:
    return path.read_text(errors="replace")


def files_under(root: Path) -> Iterator[Path]:
    """Yields root if it is a file, or else all in it but caches and builds."""
    if root.is_file():
        yield root
    for folder, subfolders, names in os.walk(root):
        subfolders[:] = sorted(
            name
            for name in subfolders
            if (name == ".ci" or not name.startswith((".", "__pycache__")))
            and not Path(folder, name, "CMakeCache.txt").exists()
        )
        paths = (Path(folder, name) for name in sorted(names))
        yield from (path for path in paths if path.is_file())


def language(path: Path) -> str | None:
    """Returns "c" (which includes C++), "python", "shell" or nothing."""
    if path.suffix in (".c", ".cpp", ".h"):
        return "c"
    with path.open(errors="replace") as file:
        first_line = file.readline()
    if path.suffix == ".py" or re.match(r"#!.*\bpython", first_line):
        return "python"
    if path.suffix == ".sh" or re.match(r"#!.*\b(ba)?sh\b", first_line):
        return "shell"
    return None


def is_test(path: Path) -> bool:
    return path.is_relative_to(SOURCE_DIR / "test")


def needs_plugin(path: Path, includers: frozenset[Path] = frozenset()) -> bool:
    """Whether this is a test, example or study that uses the plugin's syntax,
    itself or through a header of the tests. The linters cannot parse those."""
    if path in includers or not any(map(path.is_relative_to, INPUT_FOLDERS)):
        return False
    code = COMMENT.sub("", read(path))
    headers = (
        (folder / name).resolve()
        for name in INCLUDE.findall(code)
        for folder in (path.parent, path.parent / "Inputs", SHARED_INPUTS)
    )
    return bool(PLUGIN_SYNTAX.search(code)) or any(
        header.is_file() and needs_plugin(header, includers | {path})
        for header in headers
    )


def is_one_valid_unit(path: Path) -> bool:
    """False for a test that holds several files or expects to be rejected."""
    marks = r"^//--- |\bexpected-error\b"
    return not (is_test(path) and re.search(marks, read(path), re.MULTILINE))

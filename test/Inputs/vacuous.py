"""Finds the parts of lit tests that would pass whatever the product did."""

import functools
import re
import sys
from pathlib import Path

SUFFIXES = {".c", ".cpp", ".ll", ".test", ".check"}
LEAD = r"^\s*(?://|#|;)?\s*"
COMMAND = re.compile(LEAD + r"(?:RUN|DEFINE|REDEFINE):(.*)")
DIRECTIVE = re.compile(
    LEAD + r"([A-Z][A-Z0-9_-]+?)(?:-(?:NEXT|SAME|NOT|DAG|LABEL|EMPTY|COUNT-\d+))?:"
)
NOT_PREFIXES = {"RUN", "DEFINE", "REDEFINE", "REQUIRES", "UNSUPPORTED", "CHECK"}
OPEN_COUNT = re.compile(r"\b(?:commits|aborts|cancels)[a-z_.]*: \d+\s*$")
# These have one way to fail.
PREDICATES = "--crash|cmp|diff|grep|ls|test"
BARE_NOT = re.compile(rf"\s*not (?!(?:{PREDICATES})\b)[^|>]*$")


def commands(lines):
    """Yields each command of the RUN lines, with the number of its last line."""
    text = ""
    for number, line in enumerate(lines, 1):
        if match := COMMAND.match(line):
            text += match[1].rstrip("\\")
            if not line.endswith("\\"):
                yield from ((number, each) for each in text.split("&&"))
                text = ""


def words_of(text):
    return set(re.findall(r"[A-Z0-9]+", text.upper()))


@functools.cache
def words_of_drivers(folder):
    """The debuggers' tests have a driver, which adds prefixes of its own."""
    drivers = [*folder.glob("lit.local.cfg"), *folder.glob("Inputs/debug.py")]
    words = words_of(" ".join(each.read_text() for each in drivers))
    return words if folder == folder.parent else words | words_of_drivers(folder.parent)


def faults(path):
    lines = path.read_text(errors="replace").splitlines()
    script = list(commands(lines))
    known = words_of(" ".join(text for _, text in script)) | NOT_PREFIXES
    known |= words_of_drivers(path.resolve().parent)
    for number, text in script:
        if BARE_NOT.match(text):
            yield number, "nothing checks how this fails; use %exits_with"
    for number, line in enumerate(lines, 1):
        if line.startswith("#--- ") and line.endswith(".cfg"):
            return  # What follows is in tmunit's language, which has such labels.
        if not (directive := DIRECTIVE.match(line)) or COMMAND.match(line):
            continue
        if script and not words_of(directive[1]) <= known:
            yield number, f"no command uses the prefix {directive[1]}"
        if OPEN_COUNT.search(line):
            yield number, "a longer number would match too; end with {{$}}"


def main(*folders):
    found = [
        f"{path}:{number}: {message}"
        for folder in folders
        for path in sorted(Path(folder).rglob("*"))
        if path.suffix in SUFFIXES
        for number, message in faults(path)
    ]
    sys.exit("\n".join(found) or None)


if __name__ == "__main__":
    main(*sys.argv[1:])

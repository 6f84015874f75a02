"""Checks made from the commands and examples of a release's manual."""

import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from .checks import Check

FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)
PROMPTED = re.compile(r" *\$ (.*)")
TYPED_IN_GDB = re.compile(r" *\(gdb\) (.*)")
INDENTED = re.compile(r"    ((?:cd|cc|clang-22|tmdb [a-z]+|tmunit [a-z]+) .*)")
# As in `tmunit model TRACE [--nodes K]`.
SYNOPSIS = re.compile(r"\b(PID|PROGRAM|TRACE)\b")
PLACEHOLDER = re.compile(r" (\[-- )?[A-Z-]*ARGUMENT\.\.\.\]?")


@dataclass(frozen=True)
class Page:
    path: str
    # Supplies what the page takes for granted. It starts at the checkout's top.
    setup: str = ""
    # Commands that match are left out.
    omit: str = "$^"


PAGES = [
    Page("README.md", omit="^utils/"),
    Page("docs/tutorial.md", "cd docs/examples/tutorial"),
    Page("docs/gcc.md", "cd docs/examples/gcc"),
    Page("docs/explore.md", omit="--runs 10000"),
    Page("docs/interleave.md"),
    Page("docs/profiling.md", "tmdb-clang -pthread docs/examples/bank.c -o program"),
    Page("docs/profiling-example.md"),
    Page("docs/record.md", "tmdb-clang test/record/Inputs/Tickets.c -o tickets"),
    Page(
        "docs/locks.md",
        r"""printf '#include <%s>\n' mutex thread > bank.cpp
        sed -n '/^std::mutex accounts/,/^int main/p' docs/locks.md >> bank.cpp""",
    ),
    Page("docs/tm_db.md"),
    Page(
        "docs/tmunit.md",
        "sed -n '/^#include <pthread.h>/,/.Abort = /p' docs/tmunit.md > lock.c",
    ),
    Page(
        "docs/tmunit-emit.md",
        "sed '$a Properties: Timeout = 100000;' utils/benchmark/studies/List.cfg"
        " > list.cfg",
    ),
    Page("docs/tmunit-model.md", "cp test/schedule/Inputs/SplitSection.c server.cpp"),
]

# FetchContent is left out: it builds a tmdb of its own, at the commit that it names.
PROJECTS = {
    "autoconf": "autoconf && ./configure CC=tmdb-clang && make",
    "find-package": "CC=clang-22 cmake . && make",
    "pkg-config": "make",
}


def commands(text: str) -> list[str]:
    def add_prompts(fence: re.Match[str]) -> str:
        if fence[1] == "sh":
            return re.sub(r"(?m)^(?=.)", "$ ", fence[2])
        return fence[2] if fence[1] in ("", "console") else ""

    found: list[str] = []
    for line in FENCE.sub(add_prompts, text.replace("\\\n", "")).splitlines():
        if command := PROMPTED.fullmatch(line) or INDENTED.fullmatch(line):
            found.append(PLACEHOLDER.sub("", command[1]))
        elif (typed := TYPED_IN_GDB.fullmatch(line)) and "gdb" in found[-1]:
            # An error ends a file of commands, and gives gdb a status of 1.
            if " -batch " not in found[-1]:
                found[-1] += " --" * (" replay " in found[-1])
                found[-1] += " -nx -batch -x /dev/fd/3 3<<<''"
            found[-1] += shlex.quote(typed[1] + "\n")
    return [command for command in found if not SYNOPSIS.search(command)]


def page_script(page: Page, text: str) -> str:
    """Prints each command with its status. The tools' words may change."""
    lines = ["enter_source", page.setup]
    for command in commands(text):
        if not re.search(page.omit, command):
            # Nothing is written outside the folder of the check.
            lines.append(f"try {shlex.quote(command.replace(' /tmp/', ' ./'))}")
    return "\n".join(lines)


def checks(source: Path) -> Iterator[Check]:
    for page in PAGES:
        text = (source / page.path).read_text()
        yield Check(f"commands of {page.path}", page_script(page, text))
    for name, build in PROJECTS.items():
        yield Check(
            f"example project {name}",
            f"""enter_source && cd docs/examples/install/{name} && cp ../../bank.c .
            ({build}) >&2
            ./bank""",
            reference='tmdb-clang -pthread "$SOURCE"/docs/examples/bank.c\n./a.out',
        )

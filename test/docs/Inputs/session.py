"""Runs a page's `console` blocks in this folder, and compares their output.

In the page, `...` is any text within a line or, alone, any number of lines.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

PROMPT = "(gdb) "
# Only a slow machine prints these.
PROGRESS = re.compile(r"^tmdb: (run \d+ of at most|shrinking a failure:) .*\n", re.M)


def squeeze(line):
    return " ".join(line.split())


def pattern(line):
    if line == "...":
        return r"(?:.*\n)*?"
    return ".*".join(map(re.escape, squeeze(line).split("..."))) + r"\n"


def check(command, shown):
    typed = [line.removeprefix(PROMPT) for line in shown if line.startswith(PROMPT)]
    if typed:
        command += " --" if " replay " in command else ""
        command += " -q -nx -batch"
        command += "".join(f" -ex {shlex.quote(line)}" for line in typed)
    output = subprocess.run(
        command, shell=True, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ).stdout
    output = PROGRESS.sub("", output)
    expected = "".join(pattern(line) for line in shown if not line.startswith(PROMPT))
    actual = "".join(squeeze(line) + "\n" for line in output.splitlines())
    if not re.fullmatch(expected, actual):
        sys.exit(f"$ {command}\nprinted what the page does not show:\n{output}")


page = Path(sys.argv[1]).read_text()
session = "".join(re.findall(r"^```console\n(.*?)^```$", page, re.M | re.S))
steps = re.split(r"^\$ ", session, flags=re.M)[1:]
assert steps, "the page has no commands"
for step in steps:
    first, *rest = step.splitlines()
    check(first, rest)

"""The study of what the plugin adds to the time of a compilation."""

import os
import re
import resource
import statistics
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path

from .catalog import BUILD_DIR, CLANG_C, WORKLOAD_DIR
from .measure import output_of
from .report import format_table
from .study import STUDY_DIR

LEVELS = ["-O0", "-O2"]
PLAIN = [CLANG_C, "-DATOMICALLY="]
PLUGIN = [str(BUILD_DIR / "bin" / "tmdb-clang"), "-DATOMICALLY=__transaction_atomic"]
GROWTH = 10
# The long block has this many for each block of the other files.
STATEMENTS = 4

PRELUDE = """\
#include <stdlib.h>
struct Node { long Key, Value; struct Node *Next; };
struct Node *Lists[64], Saved[64];
long Totals[64];
static struct Node *find(struct Node *At, long Key) {
  while (At && At->Key != Key)
    At = At->Next;
  return At;
}
"""
# A transfer, a call, a loop, an allocation and a release. @ stands for a number.
BODIES = [
    "Totals[Key & 63] -= @; Totals[@ % 64] += @;",
    "struct Node *At = find(Lists[@ % 64], Key); if (At) Saved[@ % 64] = *At;",
    "for (struct Node *At = Lists[@ % 64]; At; At = At->Next) Sum += At->Value * @;",
    "struct Node *New = malloc(sizeof *New); New->Key = Key; New->Value = @;"
    " New->Next = Lists[@ % 64]; Lists[@ % 64] = New;",
    "struct Node *Old = Lists[@ % 64];"
    " if (Old && Old->Key > @) { Lists[@ % 64] = Old->Next; free(Old); }",
]


def generate(blocks: int, per_function: int) -> str:
    lines = [PRELUDE]
    for first in range(0, blocks, per_function):
        lines.append(f"long run{first}(long Key) {{\n  long Sum = 0;")
        for number in range(first, first + per_function):
            body = BODIES[number % len(BODIES)].replace("@", str(number + 1))
            lines.append(f"  ATOMICALLY {{ {body} }}")
        lines.append("  return Sum;\n}")
    return "\n".join(lines) + "\n"


def generate_long_block(statements: int) -> str:
    lines = ["long From[65536], To[65536];", "void run(long Key) { ATOMICALLY {"]
    for number in range(statements):
        lines.append(f"  if (From[{number}] > Key) To[{number}] += From[{number + 1}];")
    return "\n".join(lines) + "\n} }\n"


def cpu_seconds(command: list[str]) -> tuple[float, float]:
    """Returns the user time, and that with the system's."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output_of(*command)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    user = after.ru_utime - before.ru_utime
    return user, user + after.ru_stime - before.ru_stime


def count_instructions(command: list[str]) -> int | None:
    """None without perf, or where it has no counter, as in most virtual machines."""
    counting = ["perf", "stat", "-x,", "-e", "instructions:u", "--", *command]
    try:
        done = subprocess.run(counting, capture_output=True, errors="replace")
    except FileNotFoundError:
        return None
    counts = re.findall(r"^(\d+),.*instructions", done.stderr, re.MULTILINE)
    return sum(map(int, counts)) if counts and done.returncode == 0 else None


@dataclass
class Compilation:
    command: list[str]
    user: list[float] = field(default_factory=list)
    total: list[float] = field(default_factory=list)

    def run(self) -> None:
        user, total = cpu_seconds(self.command)
        self.user.append(user)
        self.total.append(total)


# Plain, and with the plugin.
Pair = tuple[Compilation, Compilation]


def pair(level: str, source: Path, *flags: str) -> Pair:
    common = [level, *flags, "-c", str(source), "-o", os.devnull]
    return Compilation(PLAIN + common), Compilation(PLUGIN + common)


def ratios(slow: list[float], fast: list[float]) -> list[float]:
    """Compares each run with its neighbour in time. The kernel samples user time,
    and so may give a short run none."""
    return [first / second for first, second in zip(slow, fast) if second]


def format_ratios(values: list[float]) -> list[str]:
    if not values:
        return ["-", "-"]
    extremes = f"{min(values):.2f} to {max(values):.2f}"
    return [f"{statistics.median(values):.3f}x", extremes]


def cost_table(pairs: dict[str, Pair]) -> str:
    counting = count_instructions(["true"]) is not None
    rows = [["user time", "plain, ms", "plugin, ms", "ratio", "range"]]
    rows[0] += ["with system time", "instructions"]
    for title, (plain, plugin) in pairs.items():
        counts = [counting and count_instructions(c.command) for c in (plain, plugin)]
        rows.append(
            [
                title,
                *(f"{statistics.median(c.user) * 1000:.0f}" for c in (plain, plugin)),
                *format_ratios(ratios(plugin.user, plain.user)),
                format_ratios(ratios(plugin.total, plain.total))[0],
                f"{counts[1] / counts[0]:.3f}x" if counts[0] and counts[1] else "-",
            ]
        )
    note = "" if counting else "\nperf cannot count instructions here."
    return format_table(rows) + note


def growth_table(steps: dict[str, tuple[Pair, Pair]]) -> str:
    rows = [[f"user time at {GROWTH} times the blocks", "plain", "plugin"]]
    for title, (small, large) in steps.items():
        growths = (ratios(big.user, little.user) for little, big in zip(small, large))
        rows.append([title, *(format_ratios(each)[0] for each in growths)])
    return format_table(rows)


def run(folder: Path, repetitions: int, blocks: int) -> None:
    """Prints two tables. Raises RunFailed."""
    folder.mkdir(parents=True, exist_ok=True)
    pairs: dict[str, Pair] = {}
    steps: dict[str, tuple[Pair, Pair]] = {}
    for level in LEVELS:
        cxx_source, c_source = WORKLOAD_DIR / "Harness.cpp", STUDY_DIR / "ListByHand.c"
        pairs[f"C++, no blocks, {level}"] = pair(level, cxx_source, "-std=c++20")
        pairs[f"C, no blocks, {level}"] = pair(level, c_source)
        for shape, together in ("a function each", False), ("in one function", True):
            sizes = []
            for count in blocks, GROWTH * blocks:
                per_function = count if together else 1
                source = folder / f"blocks-{count}-{per_function}.c"
                source.write_text(generate(count, per_function))
                sizes.append(pair(level, source))
                pairs[f"{count} blocks, {shape}, {level}"] = sizes[-1]
            steps[f"{shape}, {level}"] = sizes[0], sizes[1]
        sizes = []
        for count in STATEMENTS * blocks, GROWTH * STATEMENTS * blocks:
            source = folder / f"statements-{count}.c"
            source.write_text(generate_long_block(count))
            sizes.append(pair(level, source))
            pairs[f"{count} statements in one block, {level}"] = sizes[-1]
        steps[f"statements in one block, {level}"] = sizes[0], sizes[1]

    for repetition in range(repetitions):
        print(f"repetition {repetition + 1} of {repetitions}", file=sys.stderr)
        for both in pairs.values():
            for compilation in reversed(both) if repetition % 2 else both:
                compilation.run()
    print(cost_table(pairs), growth_table(steps), sep="\n\n")

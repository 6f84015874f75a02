"""The study of how fast `tmdb explore` runs schedules, and how many it needs."""

import itertools
import re
import statistics
import time
from collections import defaultdict
from pathlib import Path

from .catalog import BUILD_DIR
from .measure import RunFailed, output_of
from .report import format_table

EXAMPLE_DIR = Path(__file__).resolve().parents[3] / "test" / "schedule" / "Inputs"
EXAMPLES = [
    "Refcount",
    "UseBeforeInit",
    "SplitSection",
    "LockOrder",
    "SplitBlocks",
    "Privatization",
]
FLAGS = ["-O2", "-g", "-pthread", "-DFIXED", "-fplugin-arg-tmdb-trace"]
JOBS = [1, 2]
RUNS = 500
APART = Path(__file__).resolve().parent / "studies" / "Apart.cpp"
SHELL_LOOP = 'for ((i = 0; i < $1; ++i)); do "$0"; done'


def rate_of(*command: str | Path) -> float:
    began = time.perf_counter()
    output_of(*command)
    return RUNS / (time.perf_counter() - began)


def print_rates(folder: Path, explore: list[str], repetitions: int) -> None:
    compiler = BUILD_DIR / "bin" / "tmdb-clang"
    for name in EXAMPLES:
        output_of(compiler, *FLAGS, EXAMPLE_DIR / f"{name}.c", "-o", folder / name)
    empty = folder / "empty"
    output_of("gcc", "-O2", "-xc", "-", "-o", empty, text="int main(void) {}")

    rates: dict[tuple[str, int], list[float]] = defaultdict(list)
    ratios: dict[tuple[str, int], list[float]] = defaultdict(list)
    for _, name in itertools.product(range(repetitions), EXAMPLES):
        starts = rate_of("bash", "-c", SHELL_LOOP, empty, str(RUNS))
        for jobs in JOBS:
            rate = rate_of(*explore, f"--runs={RUNS}", f"-j{jobs}", "--", folder / name)
            rates[name, jobs].append(rate)
            ratios[name, jobs].append(rate / starts)

    rows = [["schedules a second", *(f"-j {jobs}" for jobs in JOBS)]]
    for name in EXAMPLES:
        cells = (
            f"{statistics.median(rates[name, jobs]):.0f} "
            f"({statistics.median(ratios[name, jobs]):.2f}x a shell loop)"
            for jobs in JOBS
        )
        rows.append([name, *cells])
    print(format_table(rows))


def print_exhaustive_runs(folder: Path, explore: list[str]) -> None:
    program = folder / "Apart"
    output_of(BUILD_DIR / "bin" / "tmdb-clang++", *FLAGS, APART, "-o", program)
    rows = [["exhaustive search", "runs"]]
    for guard in ("locks", "blocks"):
        report = output_of(*explore, "--exhaustive", "-j2", "--", program, guard)
        runs = re.search(r"No failure in ([\d,]+) run.*\nThat is every", report)
        if not runs:
            raise RunFailed(report)
        rows.append([guard, runs[1]])
    print(format_table(rows))


def run(folder: Path, repetitions: int, _milliseconds: int) -> None:
    """Prints two tables. Raises RunFailed."""
    folder.mkdir(parents=True, exist_ok=True)
    output = str(folder / "latest.schedule")
    explore = [str(BUILD_DIR / "bin" / "tmdb"), "explore", "-o", output]
    print_rates(folder, explore, repetitions)
    print()
    print_exhaustive_runs(folder, explore)

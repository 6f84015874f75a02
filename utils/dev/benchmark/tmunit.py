"""The study of what tmunit's back ends cost, against hand-written C."""

import itertools
import json
import statistics
from pathlib import Path

from .catalog import BUILD_DIR, CLANG_C
from .measure import RunFailed, output_of
from .report import format_table
from .study import STUDY_DIR

TMUNIT = BUILD_DIR / "bin" / "tmunit"
SPEC = STUDY_DIR / "List.cfg"
COMPILE = [CLANG_C, "-O2", "-pthread"]
# With `none` a read is a bare call, so nothing hides a back end's own cost.
ADAPTERS = ["tmdb", "none"]
UPDATE_PERCENTS = [0, 20]
THREADS = [1, 2]

Command = list[str | Path]


def build(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    by_hand = STUDY_DIR / "ListByHand.c"
    output_of(*COMPILE, by_hand, "-o", folder / "by-hand")
    for percent in UPDATE_PERCENTS:
        source = folder / f"generated-{percent}.c"
        output_of(TMUNIT, "emit-c", SPEC, f"-DUPDATES={percent}", "-o", source)
        output_of(*COMPILE, source, "-o", source.with_suffix(""))


def time_interleaved(commands: list[Command], repetitions: int) -> list[list[float]]:
    """Microseconds for each commit. A different command goes first each time."""
    times: list[list[float]] = [[] for _ in commands]
    for repetition, slot in itertools.product(range(repetitions), range(len(times))):
        peer = (repetition + slot) % len(times)
        report = json.loads(output_of(*commands[peer], options="solo=0"))
        rate = report["runs"][0]["commits_per_second"]
        if not rate:
            raise RunFailed("nothing committed; give a longer --duration")
        times[peer].append(1e6 / rate)
    return times


def run(folder: Path, repetitions: int, milliseconds: int) -> None:
    """Prints a table. Raises RunFailed."""
    build(folder)
    rows = [["STM, updates, threads", "by hand, us", "generated", "interpreted"]]
    for stm, percent, threads in itertools.product(ADAPTERS, UPDATE_PERCENTS, THREADS):
        adapter = BUILD_DIR / "lib" / "tmunit" / f"{stm}.so"
        options = [f"--stm={stm}", f"--copies={threads}", "--json"]
        options.append(f"--timeout={milliseconds * 1000}")
        commands: list[Command] = [
            [folder / "by-hand", adapter, *map(str, (threads, percent, milliseconds))],
            [folder / f"generated-{percent}", *options],
            [TMUNIT, "run", SPEC, "-D", f"UPDATES={percent}", *options],
        ]
        by_hand, *others = time_interleaved(commands, repetitions)
        row = [f"{stm}, {percent}%, {threads}", f"{statistics.median(by_hand):.1f}"]
        for times in others:
            ratios = (own / base for own, base in zip(times, by_hand))
            row.append(f"{statistics.median(ratios):.2f}x")
        rows.append(row)
    print(format_table(rows))

"""The study of how long gdb takes to print in a very large transaction."""

import re
import statistics
from pathlib import Path

from .catalog import BUILD_DIR
from .measure import RunFailed, output_of
from .report import format_table

SOURCE = Path(__file__).resolve().parent / "studies" / "ManyWrites.cpp"
CASES = [
    (1_000_000, "print Numbers"),
    (1_000_000, "tx print Numbers"),
    (10_000_000, "print Flag"),
    (10_000_000, "tx print Flag"),
]
# gdb's Python times the command, which is the first one at that stop.
TIMER = (
    "python import resource, time; began = time.perf_counter(); gdb.execute({!r}); "
    "print('\\nspent', time.perf_counter() - began, "
    "resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
)


def measure(program: Path, writes: int, command: str) -> tuple[float, float]:
    """Returns the seconds, and gdb's greatest size in megabytes."""
    script = ["-ex", "break stop", "-ex", f"run {writes}", "-ex", TIMER.format(command)]
    gdb = [str(BUILD_DIR / "bin" / "tmdb"), "gdb", "-q", "-nx", "-batch"]
    text = output_of(*gdb, *script, program)
    found = re.search(r"\[logical: .*^spent (\S+) (\d+)$", text, re.M | re.S)
    if not found:
        raise RunFailed(f"`{command}` showed no logical value:\n{text}")
    return float(found[1]), int(found[2]) * 1024 / 1e6


def run(folder: Path, repetitions: int, _milliseconds: int) -> None:
    """Prints a table. Raises RunFailed."""
    folder.mkdir(parents=True, exist_ok=True)
    program = folder / SOURCE.stem
    output_of(BUILD_DIR / "bin" / "tmdb-clang++", "-O2", "-g", SOURCE, "-o", program)
    rows = [["command", "writes", "seconds", "megabytes"]]
    for writes, command in CASES:
        runs = [measure(program, writes, command) for _ in range(repetitions)]
        seconds, size = map(statistics.median, zip(*runs))
        rows.append([command, f"{writes:,}", f"{seconds:.2f}", f"{size:.0f}"])
    print(format_table(rows))

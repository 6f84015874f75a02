"""The study of how much memory `tmunit trace` and `tmunit model` take."""

import os
import re
import subprocess
import tempfile
from pathlib import Path

from . import programs
from .catalog import BUILD_DIR
from .measure import RunFailed
from .report import format_table

TMUNIT = BUILD_DIR / "bin" / "tmunit"
# The first touches the same words however long it runs, and the second ever more.
WORKLOADS = ["counter", "reservations"]
THREADS = 2
LONGER = 10


def tmunit(*words: object) -> tuple[str, float]:
    """Returns its messages, and the peak in MiB of it or of its program."""
    command = [str(word) for word in (TMUNIT, *words)]
    with tempfile.TemporaryFile("w+") as messages:
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=messages)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        messages.seek(0)
        if process.returncode:
            raise RunFailed(f"exit status {process.returncode}: {messages.read()}")
        return messages.read(), usage.ru_maxrss / 1024


def run(folder: Path, _repetitions: int, milliseconds: int) -> None:
    """Prints a table. Raises RunFailed."""
    programs.build(folder, WORKLOADS, {"trace"})
    file = folder / "latest.trace"
    rows = [["workload, ms", "accesses", "file, MiB", "trace, MiB", "model, MiB"]]
    for workload in WORKLOADS:
        program = programs.program_path(folder, workload, "trace")
        for length in milliseconds, LONGER * milliseconds:
            _, tracing = tmunit("trace", "-o", file, "--", program, THREADS, length)
            shares, modelling = tmunit("model", file)
            accesses = sum(map(int, re.findall(r"(\d+) accesses", shares)))
            sizes = file.stat().st_size / 2**20, tracing, modelling
            cells = (f"{size:.1f}" for size in sizes)
            rows.append([f"{workload}, {length}", str(accesses), *cells])
    file.unlink()
    print(format_table(rows))

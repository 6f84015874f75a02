"""The study of how a modelled workload ranks the algorithms, and of the memory
that tracing and modelling take."""

import json
import os
import re
import statistics
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path

from . import programs
from .catalog import BUILD_DIR, Peer
from .measure import RunFailed, run_once
from .report import format_table
from .study import variants

TMUNIT = BUILD_DIR / "bin" / "tmunit"
WORKLOAD = "reservations"
# The words that this one touches are the same however long it runs.
STEADY_WORKLOAD = "counter"
THREADS = 2
LONGER = 10
ALGORITHMS = variants(
    "acquire=eager",
    "writes=back",
    "acquire=lazy",
    "acquire=lazy:extend=0",
    "reads=visible",
    "acquire=lazy:reads=visible",
    "htm=emulated",
)
MODELS: dict[str, list[str]] = {
    "model": [],
    "read-only kept": ["--keep-read-only"],
    "and 10,000 nodes": ["--keep-read-only", "--nodes", "10000"],
}


def tmunit(*words: object, peer: Peer | None = None) -> tuple[str, str, float]:
    """Returns both streams, and the peak in MiB of it or of its program."""
    environment = os.environ | (peer.environment if peer else {})
    command = [str(word) for word in (TMUNIT, *words)]
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        process = subprocess.Popen(command, stdout=out, stderr=err, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        if process.returncode:
            raise RunFailed(f"exit status {process.returncode}: {err.read()}".strip())
        return out.read(), err.read(), usage.ru_maxrss / 1024


def trace(file: Path, workload: str, milliseconds: int) -> float:
    program = programs.program_path(file.parent, workload, "trace")
    return tmunit("trace", "-o", file, "--", program, THREADS, milliseconds)[2]


def run_model(file: Path, milliseconds: int, peer: Peer) -> float:
    options = ["-D", f"ROUNDS={10**9}", "--timeout", 1000 * milliseconds, "--json"]
    printed = tmunit("run", file, *options, peer=peer)[0]
    return 1e9 / float(json.loads(printed)["runs"][0]["commits_per_second"])


def ranking(folder: Path, file: Path, repetitions: int, milliseconds: int) -> str:
    native = programs.program_path(folder, WORKLOAD, "tmdb")
    runners: dict[str, Callable[[Peer], float]] = {
        "native": lambda peer: run_once(native, peer, THREADS, milliseconds)
    }
    trace(file, WORKLOAD, milliseconds)
    for index, (name, options) in enumerate(MODELS.items()):
        model = folder / f"{WORKLOAD}-{index}.cfg"
        tmunit("model", file, "-o", model, *options)
        runners[name] = partial(run_model, model, milliseconds)

    times: dict[tuple[str, str], list[float]] = defaultdict(list)
    for repetition in range(repetitions):
        first = repetition % len(ALGORITHMS)
        for name, runner in runners.items():
            for peer in ALGORITHMS[first:] + ALGORITHMS[:first]:
                times[name, peer.name].append(runner(peer))

    rows = [["ns (rank)", *runners], *([peer.name] for peer in ALGORITHMS)]
    for name in runners:
        medians = [statistics.median(times[name, peer.name]) for peer in ALGORITHMS]
        for row, median in zip(rows[1:], medians):
            row.append(f"{median:.0f} ({sorted(medians).index(median) + 1})")
    return format_table(rows)


def total(pattern: str, text: str) -> str:
    return str(sum(map(int, re.findall(pattern, text))))


def memory(file: Path, milliseconds: int) -> str:
    rows = [["workload, ms", "accesses", "words", "edges"]]
    rows[0] += ["file, MiB", "trace, MiB", "model, MiB"]
    for workload in STEADY_WORKLOAD, WORKLOAD:
        for length in milliseconds, LONGER * milliseconds:
            tracing = trace(file, workload, length)
            text, shares, modelling = tmunit("model", file)
            sizes = file.stat().st_size / 2**20, tracing, modelling
            rows.append(
                [
                    f"{workload}, {length}",
                    total(r"(\d+) accesses", shares),
                    total(r"(\d+) words", shares),
                    total(r"Edges: \d+ of (\d+)", text),
                    *(f"{size:.1f}" for size in sizes),
                ]
            )
    return format_table(rows)


def run(folder: Path, repetitions: int, milliseconds: int) -> None:
    """Prints two tables. Raises RunFailed."""
    programs.build(folder, [WORKLOAD, STEADY_WORKLOAD], {"tmdb", "trace"})
    file = folder / "latest.trace"
    print(ranking(folder, file, repetitions, milliseconds), end="\n\n")
    print(memory(file, milliseconds))
    file.unlink()

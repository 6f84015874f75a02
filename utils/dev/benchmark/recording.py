"""The studies of what `tmdb record` and `tmdb replay` cost."""

import json
import os
import re
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from . import programs
from .catalog import BUILD_DIR, TMDB, WORKLOAD_DIR
from .measure import GRACE_SECONDS, RunFailed, output_of
from .report import format_table

WORKLOADS = ["tree", "reservations"]
THREADS = 2
LONGER = 10
WATCH_SECONDS = 0.005
TOOL = str(BUILD_DIR / "bin" / "tmdb")
REPLAYED_TRANSACTIONS = 400_000
# The long replay is repeated less often by this factor.
RARER = 5


@dataclass
class Run:
    nanoseconds: float
    commits: int
    aborts: int


def recorder(file: Path) -> list[str]:
    return [TOOL, "record", "-o", str(file), "--"]


def run_counted(command: list[str], milliseconds: int) -> Run:
    try:
        done = subprocess.run(
            [*command, str(THREADS), str(milliseconds)],
            # The plain run must speculate, as the recorded one does.
            env=os.environ | {"TMDB_OPTIONS": "stats=1:turns=never"},
            capture_output=True,
            text=True,
            timeout=2 * milliseconds / 1000 + GRACE_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise RunFailed(str(error)) from None
    if done.returncode:
        raise RunFailed(f"exit status {done.returncode}: {done.stderr}".strip())
    counts = json.loads(done.stdout)
    totals = dict(re.findall(r"(?m)^ *(commits|aborts): (\d+)", done.stderr))
    each = counts["nanoseconds"] / counts["operations"]
    return Run(each, int(totals["commits"]), int(totals["aborts"]))


def peak_mebibytes(pid: int) -> float:
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) / 1024 if found else 0


def peaks(program: Path, command: list[str]) -> list[str]:
    """Returns the peak memory of the program, and of the tool that runs it."""
    quiet = subprocess.DEVNULL
    own = tools = 0.0
    with subprocess.Popen(command, stdout=quiet, stderr=quiet) as tool:
        children = Path(f"/proc/{tool.pid}/task/{tool.pid}/children")
        while tool.poll() is None:
            # Either may end at any moment.
            with suppress(OSError):
                tools = max(tools, peak_mebibytes(tool.pid))
                for child in children.read_text().split():
                    if Path(f"/proc/{child}/exe").samefile(program):
                        own = max(own, peak_mebibytes(int(child)))
            time.sleep(WATCH_SECONDS)
    if tool.returncode:
        raise RunFailed(f"exit status {tool.returncode}")
    return [f"{own:.1f}", f"{tools:.1f}"]


def abort_rate(runs: list[Run]) -> str:
    rates = (each.aborts / (each.aborts + each.commits) for each in runs)
    return f"{statistics.median(rates) * 1e6:.0f}"


def compare(program: Path, file: Path, pairs: int, milliseconds: int) -> list[str]:
    plain: list[Run] = []
    recorded: list[Run] = []
    order = [(plain, [str(program)]), (recorded, [*recorder(file), str(program)])]
    sizes = []
    for _ in range(pairs):
        for runs, command in order:
            runs.append(run_counted(command, milliseconds))
        sizes.append(file.stat().st_size / recorded[-1].commits)
        order.reverse()
    times = [[each.nanoseconds for each in runs] for runs in (plain, recorded)]
    cost = statistics.median(slow / fast for fast, slow in zip(*times))
    return [
        *(f"{statistics.median(each):.0f}" for each in times),
        f"{cost:.2f}x",
        f"{statistics.median(sizes):.1f}",
        abort_rate(plain),
        abort_rate(recorded),
    ]


def run(folder: Path, repetitions: int, milliseconds: int) -> None:
    """Prints two tables. Raises RunFailed."""
    programs.build(folder, WORKLOADS, {"tmdb"})
    file = folder / "latest.recording"
    costs = [["workload", "plain, ns", "recorded, ns", "cost", "bytes a commit"]]
    costs[0] += ["aborts a million, plain", "recorded"]
    memory = [["workload, ms", "program, MiB", "tool, MiB"]]
    for workload in WORKLOADS:
        program = programs.program_path(folder, workload, "tmdb")
        costs.append([workload, *compare(program, file, repetitions, milliseconds)])
        for length in milliseconds, LONGER * milliseconds:
            command = [*recorder(file), str(program), str(THREADS), str(length)]
            memory.append([f"{workload}, {length}", *peaks(program, command)])
    file.unlink()
    print(format_table(costs), format_table(memory), sep="\n\n")


@contextmanager
def busy_loops() -> Iterator[None]:
    with ExitStack() as afterwards:
        for _ in range(THREADS):
            loop = subprocess.Popen(["sh", "-c", "while :; do :; done"])
            afterwards.enter_context(loop)
            afterwards.callback(loop.kill)
        yield


def time_command(command: list[str]) -> tuple[float, str]:
    """Returns the milliseconds, and the output."""
    start = time.perf_counter()
    output = output_of(*command)
    return (time.perf_counter() - start) * 1000, output


def time_replays(program: Path, file: Path, count: int) -> list[float]:
    """Returns the times of one recording, and then of its four kinds of replay."""
    recording, output = time_command([*recorder(file), str(program), str(count)])
    commands = [[TOOL, "replay", str(file)], [TOOL, "replay", "--quiet", str(file)]]
    replays = [time_command(each) for each in commands]
    with busy_loops():
        replays += [time_command(each) for each in commands]
    if any(printed != output for _, printed in replays):
        raise RunFailed("a replay printed something else than its recording")
    return [recording, *(milliseconds for milliseconds, _ in replays)]


def run_replays(folder: Path, repetitions: int, _milliseconds: int) -> None:
    """Prints a table. Raises RunFailed."""
    folder.mkdir(parents=True, exist_ok=True)
    program, file = folder / "turnstile", folder / "latest.recording"
    source = str(WORKLOAD_DIR / "Turnstile.cpp")
    if not programs.compile_to(program, [TMDB, "-DBENCH_TRANSACTIONS", source]):
        raise RunFailed("the workload does not build")
    rows = [["transactions", "record, ms", "replay", "--quiet", "busy", "busy --quiet"]]
    rows[0] += ["program, MiB", "tool, MiB"]
    for count, times in (
        (REPLAYED_TRANSACTIONS, repetitions),
        (LONGER * REPLAYED_TRANSACTIONS, max(1, repetitions // RARER)),
    ):
        runs = [time_replays(program, file, count) for _ in range(times)]
        ratios = zip(*([each / run[0] for each in run[1:]] for run in runs))
        rows.append(
            [
                f"{count:,}",
                f"{statistics.median(run[0] for run in runs):.0f}",
                *(f"{statistics.median(each):.1f}x" for each in ratios),
                *peaks(program, [TOOL, "replay", str(file)]),
            ]
        )
    file.unlink()
    print(format_table(rows))

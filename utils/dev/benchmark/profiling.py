"""The study of what `tmdb profile` costs."""

import statistics
from dataclasses import replace
from pathlib import Path

from . import programs
from .catalog import BUILD_DIR, PEERS
from .measure import Plan, RunFailed, Series, measure
from .report import format_table, format_time

WORKLOADS = ["tree", "reservations"]
THREADS = [1, 2]
PLAIN_PEERS = [PEERS["tmdb"], PEERS["tmdb-solo0"]]


def cost(plain: Series, profiled: Series) -> float:
    """Compares each run with its neighbour in time, which drift touches least."""
    pairs = zip(plain.times, profiled.times)
    return statistics.median(slow / fast for fast, slow in pairs) - 1


def run(folder: Path, repetitions: int, milliseconds: int) -> None:
    """Prints a table. Raises RunFailed."""
    programs.build(folder, WORKLOADS, {"tmdb"})
    tool = str(BUILD_DIR / "bin" / "tmdb")
    launcher = (tool, "profile", "-o", str(folder / "latest.profile"), "--")
    rows = [["workload, threads, peer", "plain, ns", "profiled, ns", "cost"]]
    for plain in PLAIN_PEERS:
        profiled = replace(plain, name="profiled", launcher=launcher)
        plan = Plan(WORKLOADS, [plain, profiled], THREADS, repetitions, milliseconds)
        results = measure(plan, folder)
        for series in results.values():
            if series.failures:
                raise RunFailed(series.failures[0])
        for count in THREADS:
            for workload in WORKLOADS:
                both = [results[count, peer.name, workload] for peer in plan.peers]
                label = f"{workload}, {count}, {plain.name}"
                rows.append([label, *map(format_time, both), f"{cost(*both):+.1%}"])
    print(format_table(rows))

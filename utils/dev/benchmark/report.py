"""Compares the peers, and presents the results as tables or for JSON."""

import os
import platform
import re
import statistics
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from .catalog import COMMON_FLAGS, GROUPS
from .measure import Plan, Results, Series
from .summary import Headline, headlines


@dataclass(frozen=True)
class Report:
    text: str
    # What --json writes.
    document: dict[str, object]
    failed: bool


@dataclass(frozen=True)
class Comparison:
    """How many times faster a peer is than a baseline. None stands where either
    had a failed run: the survivors of a faulty peer prove no speed-up."""

    threads: int
    peer: str
    baseline: str
    speedups: dict[str, float | None]
    geometric_mean: float | None


def speedup(peer: Series, baseline: Series) -> float | None:
    if peer.failures or baseline.failures or not peer.median or not baseline.median:
        return None
    return baseline.median / peer.median


def grouped(plan: Plan) -> list[list[str]]:
    """The workloads of one group have the same peers."""
    return list(filter(None, map(plan.workloads_in, GROUPS)))


def compare(
    plan: Plan, results: Results, threads: int, workloads: list[str]
) -> Iterator[Comparison]:
    """Compares each tmdb peer with the first of them and with all others."""
    peers = plan.peers_of(workloads[0])
    ours = [peer.name for peer in peers if peer.compiler in ("tmdb", "trace")]
    others = [peer.name for peer in peers if peer.name not in ours]
    for peer in ours:
        for baseline in others if peer == ours[0] else [ours[0], *others]:
            speedups = {
                name: speedup(
                    results[threads, peer, name], results[threads, baseline, name]
                )
                for name in workloads
            }
            known = [value for value in speedups.values() if value]
            complete = len(known) == len(speedups)
            mean = statistics.geometric_mean(known) if complete else None
            yield Comparison(threads, peer, baseline, speedups, mean)


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    cores = len(os.sched_getaffinity(0))
    return f"{model[1] if model else platform.machine()}, {cores} cores"


def format_time(series: Series) -> str:
    if series.median is None:
        return "failed"
    return f"{'!' if series.failures else ''}{series.median:.1f} ±{series.spread:3.0%}"


def format_speedup(value: float | None) -> str:
    return f"{value:.2f}x" if value else "-"


def format_table(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
        for row in rows
    )


def tables(
    plan: Plan, results: Results, threads: int, workloads: list[str]
) -> Iterator[str]:
    title = f"{threads} thread{'s' if threads > 1 else ''}"
    rows = [[f"{title}, ns", *workloads]]
    for peer in plan.peers_of(workloads[0]):
        row = (results[threads, peer.name, name] for name in workloads)
        rows.append([peer.name, *map(format_time, row)])
    yield format_table(rows)

    rows = [[f"{title}, speed-up", *workloads, "geomean"]]
    for each in compare(plan, results, threads, workloads):
        values = map(format_speedup, [*each.speedups.values(), each.geometric_mean])
        rows.append([f"{each.peer} over {each.baseline}", *values])
    if len(rows) > 1:
        yield format_table(rows)


def format_headlines(lines: list[Headline]) -> str:
    rows = [["Summary", "geomean", "by repetition", "workloads"]]
    for line in lines:
        extremes = " to ".join(map(format_speedup, line.extremes or [])) or "-"
        mean = format_speedup(line.geometric_mean)
        count = len(line.workloads)
        names = ", ".join(line.workloads) if count < 3 else str(count)
        rows.append([line.title, mean, extremes, names])
    return "\n".join([format_table(rows), *(n for line in lines for n in line.notes)])


def failures(plan: Plan, results: Results) -> list[str]:
    return [
        f"FAILED {count} of {plan.repetitions} runs of {workload}, peer {peer},"
        f" threads {threads}: {failure}"
        for (threads, peer, workload), series in results.items()
        for failure, count in Counter(series.failures).items()
    ]


def as_text(plan: Plan, results: Results) -> str:
    parts = [
        f"{machine()}\nWall time per operation: median of {plan.repetitions} runs"
        f" of {plan.milliseconds} ms, ± half their range"
    ]
    for threads in plan.threads:
        for workloads in grouped(plan):
            parts += tables(plan, results, threads, workloads)
    if lines := list(headlines(plan, results)):
        parts.append(format_headlines(lines))
    return "\n\n".join(parts + failures(plan, results))


def series_of(results: Results) -> list[dict[str, object]]:
    return [
        {
            "threads": threads,
            "peer": peer,
            "workload": workload,
            "median_ns": series.median,
            "spread": series.spread,
            "times_ns": series.times,
            "failures": series.failures,
        }
        for (threads, peer, workload), series in results.items()
    ]


def as_document(plan: Plan, results: Results) -> dict[str, object]:
    return {
        "machine": machine(),
        "flags": COMMON_FLAGS,
        "plan": asdict(plan),
        "series": series_of(results),
        "comparisons": [
            asdict(comparison)
            for threads in plan.threads
            for workloads in grouped(plan)
            for comparison in compare(plan, results, threads, workloads)
        ],
        "summary": list(map(asdict, headlines(plan, results))),
    }


def of(plan: Plan, results: Results) -> Report:
    failed = any(series.failures for series in results.values())
    return Report(as_text(plan, results), as_document(plan, results), failed)

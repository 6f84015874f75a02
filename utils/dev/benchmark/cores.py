"""The study of what a second core gains, against the strongest peers."""

from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from . import report
from .catalog import READERS, Peer
from .measure import Gate, Plan, Results, Series, measure, run_once
from .programs import program_path
from .targets import MANY_THREADS, format_targets, targets

PEERS = ["tmdb", "tmdb-solo0", "tmdb-invisible", "mutex", "backoff", "fine"]
THREADS = [1, 2, MANY_THREADS]
MILLISECONDS = 40

# Unsynchronized disjoint work. It keeps a core's load units busy, so it gains little
# from a second thread on the same core.
PROBE = "rows", "none"
PROBE_MILLISECONDS = 10
LEAST_GAIN = 1.8


def has_two_cores(folder: Path) -> bool:
    program, peer = program_path(folder, *PROBE), Peer("none", "none")
    one, two = (run_once(program, peer, n, PROBE_MILLISECONDS) for n in (1, 2))
    return one / two >= LEAST_GAIN


def plan_for_waits(plan: Plan) -> Plan:
    """Timing each operation slows it, so waits get runs of their own. These are
    longer, since no wait outlasts its run, and fewer to make up for that."""
    return replace(
        plan,
        threads=[threads for threads in plan.threads if threads >= MANY_THREADS],
        repetitions=min(plan.repetitions, 3),
        milliseconds=2 * plan.milliseconds,
        longest_wait=True,
    )


def format_figure(series: Series | None, convert: Callable[[float], float]) -> str:
    if not series:
        return "-"
    if not series.median:
        return "failed"
    figure = convert(series.median)
    digits = f"{figure:.0f}" if figure >= 10 else f"{figure:.2g}"
    return f"{'!' if series.failures else ''}{digits}"


def table(
    title: str, plan: Plan, results: Results, convert: Callable[[float], float]
) -> str:
    """Has a column for each peer, whose cells give each number of threads."""
    counts = " / ".join(map(str, plan.threads))
    rows = [[f"threads: {counts}", *(peer.name for peer in plan.peers)]]
    measured = {name for _, _, name in results}
    for workload in plan.workloads:
        for name in workload, READERS.get(workload):
            if name not in measured:
                continue
            cells = (
                " / ".join(
                    format_figure(results.get((threads, peer.name, name)), convert)
                    for threads in plan.threads
                )
                for peer in plan.peers
            )
            rows.append([name, *cells])
    runs = f"median of {plan.repetitions} runs of {plan.milliseconds} ms"
    return f"{title}: {runs}\n{report.format_table(rows)}"


def run(plan: Plan, folder: Path, tries: int) -> report.Report:
    gate = Gate(partial(has_two_cores, folder), tries)
    results = measure(plan, folder, gate)
    wait_plan = plan_for_waits(plan)
    waits = measure(wait_plan, folder, gate) if wait_plan.threads else {}
    outside = [peer.name for peer in plan.peers if peer.compiler == "outside"]
    lines = list(targets(results, waits, outside[0] if outside else "--stm"))

    parts = [
        report.machine(),
        table("Operations a microsecond", plan, results, lambda time: 1000 / time),
    ]
    if waits:
        title = "Longest wait of one operation, in ms"
        parts.append(table(title, wait_plan, waits, lambda time: time / 1e6))
    parts += [
        format_targets(lines),
        f"Unsynchronized work gained under {LEAST_GAIN}x from a second thread in"
        f" {gate.discarded} rounds that were discarded, and in {gate.doubtful} of the"
        f" {gate.rounds} that were kept.",
    ]
    failures = report.failures(plan, results) + report.failures(wait_plan, waits)
    document = report.as_document(plan, results) | {
        "longest_waits": report.series_of(waits),
        "targets": list(map(asdict, lines)),
        "rounds": {
            "kept": gate.rounds,
            "doubtful": gate.doubtful,
            "discarded": gate.discarded,
        },
    }
    return report.Report("\n\n".join(parts + failures), document, bool(failures))

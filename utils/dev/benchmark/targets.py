"""What tmdb aims for on several cores, and how near a run has come."""

import statistics
from collections.abc import Iterator
from dataclasses import dataclass

from .catalog import LIBRARY, MIXED, READERS, UNIFORM
from .measure import Results, Series
from .report import format_speedup, format_table, speedup

# More threads than most machines that run this have cores to spare.
MANY_THREADS = 8
WORKLOADS = [*UNIFORM.sources, *MIXED.sources, *LIBRARY.sources]

# A number of threads and a peer.
Side = tuple[int, str]
# By workload. None stands where a run has failed.
Ratios = dict[str, float | None]


@dataclass
class Target:
    title: str
    # None for a ratio that is only of interest.
    goal: float | None
    at_most: bool
    ratios: Ratios
    measured: float | None = None
    verdict: str = ""


def judge(
    title: str,
    goal: float | None,
    workloads: list[str],
    ratios: Ratios,
    *,
    each: bool = False,
    at_most: bool = False,
) -> Target:
    """The goal is for the geometric mean, or with `each` for the worst workload."""
    chosen = {name: ratios[name] for name in workloads if name in ratios}
    known = {name: ratio for name, ratio in chosen.items() if ratio}
    target = Target(title, goal, at_most, chosen)
    if not known or len(known) < len(chosen):
        target.verdict = "failed" if chosen else "not run"
        return target

    worst = max if at_most else min
    values = known.values()
    target.measured = worst(values) if each else statistics.geometric_mean(values)
    remarks = []
    if goal:
        judged = known if each else {"": target.measured}
        misses = [n for n, r in judged.items() if (r > goal if at_most else r < goal)]
        remarks.append("MISSED" if misses else "met")
        if each and misses:
            remarks[0] += " by " + ", ".join(f"{n} {known[n]:.2f}x" for n in misses)
    if len(chosen) < len(workloads):
        remarks.append(f"only {len(chosen)} of {len(workloads)} workloads ran")
    target.verdict = "; ".join(remarks)
    return target


def compare(results: Results, side: Side, baseline: Side) -> Ratios:
    """How many times less the side's times are than the baseline's."""
    pairs: dict[str, tuple[Series, Series]] = {
        name: (series, results[(*baseline, name)])
        for (threads, peer, name), series in results.items()
        if (threads, peer) == side and (*baseline, name) in results
    }
    return {name: speedup(*pair) for name, pair in pairs.items()}


def targets(results: Results, waits: Results, outside: str) -> Iterator[Target]:
    """Takes the mean times, the longest waits, and the name of the outside STM."""
    uniform = list(UNIFORM.sources)
    for peer, baseline, mean, least in (
        ("tmdb-solo0", outside, 2.0, None),
        ("tmdb", outside, 3.0, 1.0),
        ("tmdb", "fine", 1.0, None),
        ("tmdb", "backoff", 1.3, 0.7),
    ):
        ratios = compare(results, (2, peer), (2, baseline))
        yield judge(f"mean, {peer} over {baseline}", mean, uniform, ratios)
        if least:
            title = f"worst, {peer} over {baseline}"
            yield judge(title, least, uniform, ratios, each=True)

    gains = compare(results, (2, "tmdb-solo0"), (1, "tmdb-solo0"))
    for name in "words", "rows", "own-trees":
        yield judge(f"{name}, tmdb-solo0 over itself on 1 thread", 1.8, [name], gains)
    yield judge("beside, tmdb-solo0 over the writer alone", 0.7, ["beside"], gains)

    for threads in 1, 2:
        ratios = compare(results, (threads, "tmdb"), (threads, "mutex"))
        title = f"transfer on {threads}, tmdb over mutex"
        yield judge(title, 1.0, ["transfer"], ratios)

    ours, mutex = (MANY_THREADS, "tmdb"), (MANY_THREADS, "mutex")
    ratios = compare(results, ours, mutex)
    title = f"worst on {MANY_THREADS}, tmdb over mutex"
    yield judge(title, 1.0, WORKLOADS, ratios, each=True)
    title = f"longest wait on {MANY_THREADS}, tmdb over mutex"
    longer = compare(waits, mutex, ours)
    yield judge(title, 2.0, WORKLOADS, longer, each=True, at_most=True)

    title = f"mean of long readers on {MANY_THREADS}, tmdb over mutex"
    yield judge(title, None, list(READERS.values()), ratios)
    for baseline in "fine", "backoff":
        ratios = compare(results, (2, "tmdb"), (2, baseline))
        title = f"mean of library types, tmdb over {baseline}"
        yield judge(title, None, list(LIBRARY.sources), ratios)


def format_targets(lines: list[Target]) -> str:
    rows = [["Targets, on 2 threads unless stated", "goal", "measured"]]
    for line in lines:
        goal = f"{'at most ' if line.at_most else ''}{format_speedup(line.goal)}"
        rows.append([line.title, goal, format_speedup(line.measured)])
    verdicts = ["", *(line.verdict for line in lines)]
    table = format_table(rows).splitlines()
    return "\n".join(f"{row}  {text}".rstrip() for row, text in zip(table, verdicts))

"""The headline ratios: tmdb with default options over each kind of rival."""

import statistics
from collections.abc import Iterator
from dataclasses import dataclass, field

from .catalog import BASIC, CONTAINERS, Group
from .measure import Plan, Results, Series


@dataclass
class Headline:
    title: str
    workloads: list[str]
    # None if a run that it needs has failed.
    geometric_mean: float | None = None
    # The least and the greatest of the same mean, taken of each repetition alone.
    extremes: tuple[float, float] | None = None
    notes: list[str] = field(default_factory=list)


def headline(title: str, pairs: dict[str, tuple[Series, Series]]) -> Headline:
    """Takes a peer's series and its baseline's, by workload."""
    result = Headline(title, list(pairs))
    if any(series.failures for pair in pairs.values() for series in pair):
        return result
    result.geometric_mean = statistics.geometric_mean(
        statistics.median(baseline.times) / statistics.median(peer.times)
        for peer, baseline in pairs.values()
    )
    ratios = (
        [slow / fast for fast, slow in zip(peer.times, baseline.times)]
        for peer, baseline in pairs.values()
    )
    means = list(map(statistics.geometric_mean, zip(*ratios)))
    result.extremes = min(means), max(means)
    return result


def over_best(
    results: Results, threads: int, workloads: list[str], rivals: list[str]
) -> Headline:
    """A rival that has failed on a workload is out of the running for that one."""
    pairs = {}
    winners = []
    omissions = []
    for name in workloads:
        runs = {rival: results[threads, rival, name] for rival in rivals}
        sound = [rival for rival in rivals if not runs[rival].failures]
        best = min(sound or rivals, key=lambda rival: runs[rival].median or 0)
        pairs[name] = results[threads, "tmdb", name], runs[best]
        winners.append(f"{name}: {best if sound else 'none'}")
        if failed := [rival for rival in rivals if rival not in sound]:
            omissions.append(f"Left out on {name}, for failing: {', '.join(failed)}.")
    mark = " (incomplete)" if omissions else ""
    result = headline(f"tmdb over the best other STM{mark}, {threads} threads", pairs)
    result.notes = [f"The best other STM is, for {', '.join(winners)}.", *omissions]
    return result


def headlines(plan: Plan, results: Results) -> Iterator[Headline]:
    """Yields those for which the plan has the peers, threads and workloads."""

    def ratio(
        title: str, group: Group, peer: tuple[int, str], baseline: tuple[int, str]
    ) -> Iterator[Headline]:
        pairs = {
            name: (results[(*peer, name)], results[(*baseline, name)])
            for name in plan.workloads_in(group)
            if (*peer, name) in results and (*baseline, name) in results
        }
        if pairs:
            yield headline(title, pairs)

    def over(baseline: str, threads: int, group: Group) -> Iterator[Headline]:
        title = f"tmdb over {baseline}, {threads} thread{'s' if threads > 1 else ''}"
        return ratio(title, group, (threads, "tmdb"), (threads, baseline))

    yield from over("gcc", 2, BASIC)
    basic = plan.workloads_in(BASIC)
    rivals = [peer.name for peer in plan.peers if peer.compiler == "gcc"]
    if basic and len(rivals) > 1 and (2, "tmdb", basic[0]) in results:
        yield over_best(results, 2, basic, rivals)
    yield from over("mutex", 2, BASIC)
    yield from over("mutex", 1, BASIC)
    yield from over("shared_mutex", 2, CONTAINERS)

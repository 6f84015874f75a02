"""Runs the programs, interleaved, and keeps what each run gave."""

import itertools
import json
import os
import signal
import statistics
import subprocess
import sys
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from .catalog import PEER_VARIABLES, READERS, Group, Peer
from .programs import program_path

GRACE_SECONDS = 30


@dataclass(frozen=True)
class Plan:
    workloads: list[str]
    peers: list[Peer]
    threads: list[int]
    repetitions: int
    milliseconds: int
    # How long a run may go on after its time is up.
    grace_seconds: int = GRACE_SECONDS
    # Whether a run's time is that of its longest operation, rather than the mean.
    longest_wait: bool = False

    def workloads_in(self, group: Group) -> list[str]:
        return [name for name in self.workloads if name in group.sources]

    def programs(self) -> list[tuple[str, str]]:
        """Each workload with each compiler that it needs."""
        pairs = (
            (workload, peer.compiler)
            for workload in self.workloads
            for peer in self.peers_of(workload)
        )
        return list(dict.fromkeys(pairs))

    def peers_of(self, workload: str) -> list[Peer]:
        return [peer for peer in self.peers if peer.runs(workload)]


@dataclass
class Series:
    """The runs of one workload by one peer on one number of threads."""

    # Wall time per operation of each good run, in nanoseconds.
    times: list[float] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    @property
    def median(self) -> float | None:
        return statistics.median(self.times) if self.times else None

    @property
    def spread(self) -> float | None:
        """Half the range, as a fraction of the median."""
        if not self.median:
            return None
        return (max(self.times) - min(self.times)) / 2 / self.median


# By threads, peer and workload.
Results = dict[tuple[int, str, str], Series]


class RunFailed(Exception):
    pass


class RunHung(RunFailed):
    pass


# One run of a workload on one number of threads by each peer: its times by series,
# or its failure.
Round = dict[str, dict[str, float] | RunFailed]


def output_of(*command: str | Path, options: str = "", text: str = "") -> str:
    """Runs a command with these TMDB_OPTIONS and this input. Raises RunFailed."""
    done = subprocess.run(
        command,
        input=text,
        capture_output=True,
        errors="replace",
        # Otherwise gdb may spend its time asking a server for debug information.
        env=os.environ | {"TMDB_OPTIONS": options, "DEBUGINFOD_URLS": ""},
    )
    if done.returncode != 0:
        raise RunFailed(f"exit status {done.returncode}: {done.stdout}{done.stderr}")
    return done.stdout


def run_program(
    program: Path,
    peer: Peer,
    count: int,
    milliseconds: int,
    grace: int = GRACE_SECONDS,
    *arguments: str,
) -> dict[str, float]:
    if not program.exists():
        raise RunFailed("the program did not build")
    inherited = {k: v for k, v in os.environ.items() if k not in PEER_VARIABLES}
    timeout = 2 * milliseconds / 1000 + grace
    try:
        process = subprocess.run(
            [*peer.launcher, str(program), str(count), str(milliseconds), *arguments],
            env=inherited | peer.environment,
            capture_output=True,
            errors="replace",
            timeout=timeout,
        )
    except subprocess.TimeoutExpired:
        raise RunHung(f"still running after {timeout:.0f} s") from None

    if status := process.returncode:
        cause = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        raise RunFailed(f"{cause}: {process.stderr}".rstrip(": \n"))
    # A library may print lines of its own.
    figures = [line for line in process.stdout.splitlines() if line.startswith("{")]
    try:
        return dict(json.loads("".join(figures)))
    except json.JSONDecodeError:
        raise RunFailed(f"unexpected output: {process.stdout[:200]!r}") from None


def run_once(program: Path, peer: Peer, threads: int, milliseconds: int) -> float:
    counts = run_program(program, peer, threads, milliseconds)
    return counts["nanoseconds"] / counts["operations"]


def run_workload(
    plan: Plan, folder: Path, workload: str, peer: Peer, threads: int
) -> dict[str, float]:
    """Returns a time for each series of the workload."""
    program = program_path(folder, workload, peer.compiler)
    arguments = ["waits"] if plan.longest_wait else []
    counts = run_program(
        program, peer, threads, plan.milliseconds, plan.grace_seconds, *arguments
    )
    if plan.longest_wait:
        return {workload: counts["longest_wait"]}
    elapsed, operations = counts["nanoseconds"], counts["operations"]
    if workload not in READERS or threads == 1:
        return {workload: elapsed / operations}
    writes = counts["first_thread_operations"]
    return {
        workload: elapsed / writes,
        READERS[workload]: elapsed / (operations - writes),
    }


@dataclass
class Gate:
    """Repeats a round during which the machine did not have two whole cores. A
    virtual machine's two processors are sometimes the two halves of one core."""

    # Tells whether two threads run in parallel at this moment.
    probe: Callable[[], bool]
    tries: int
    rounds: int = 0
    discarded: int = 0
    # Rounds that were kept only because they were the last try.
    doubtful: int = 0
    # The latest probe, which ended one round and begins the next.
    was_open: bool | None = None

    def admit(self, run_round: Callable[[], Round]) -> Round:
        if self.was_open is None:
            self.was_open = self.probe()
        self.rounds += 1
        for attempt in itertools.count(1):
            outcomes = run_round()
            before, self.was_open = self.was_open, self.probe()
            if before and self.was_open:
                break
            # A failure must be reported, whatever the state of the machine.
            failed = any(isinstance(each, RunFailed) for each in outcomes.values())
            if failed or attempt == self.tries:
                self.doubtful += 1
                break
            self.discarded += 1
        return outcomes


def measure(plan: Plan, folder: Path, gate: Gate | None = None) -> Results:
    """Peers run back to back, and a different one goes first in each repetition, so
    that drift in the machine's speed affects them all alike."""
    results: Results = {}
    hung = set()

    def run_round(workload: str, threads: int, repetition: int) -> Round:
        peers = deque(plan.peers_of(workload))
        peers.rotate(-repetition)
        outcomes: Round = {}
        for peer in peers:
            key = threads, peer.name, workload
            try:
                if key in hung:
                    raise RunFailed("not run, since an earlier run hung")
                times = run_workload(plan, folder, workload, peer, threads)
                outcomes[peer.name] = times
            except RunFailed as failure:
                outcomes[peer.name] = failure
                if isinstance(failure, RunHung):
                    hung.add(key)
        return outcomes

    for repetition in range(plan.repetitions):
        print(f"repetition {repetition + 1} of {plan.repetitions}", file=sys.stderr)
        for workload, threads in itertools.product(plan.workloads, plan.threads):
            run = partial(run_round, workload, threads, repetition)
            outcomes = gate.admit(run) if gate and threads > 1 else run()
            for peer, outcome in outcomes.items():
                if isinstance(outcome, RunFailed):
                    series = results.setdefault((threads, peer, workload), Series())
                    series.failures.append(str(outcome))
                    continue
                for name, time in outcome.items():
                    series = results.setdefault((threads, peer, name), Series())
                    series.times.append(time)
    return results

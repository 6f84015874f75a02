"""Checks what `tmdb explore --exhaustive` reaches against the oracle and glibc."""

import argparse
import subprocess
import sys
from collections import Counter
from collections.abc import Collection
from pathlib import Path

import schedule_oracle
import schedule_scripts
from schedule_oracle import Outcome

BOUNDS = [0, 1, 2, 99]
# As in ScheduleInterpreter.c.
OUTCOME_SIZE, MOST_THREADS, MOST_RESULTS = 128, 4, 31


class Disagreement(Exception):
    pass


def require(condition: object, message: str) -> None:
    if not condition:
        raise Disagreement(message)


def is_among(outcome: Outcome, others: Collection[Outcome]) -> bool:
    """A thread that the exit cuts short may also have got further."""
    return outcome in others or any(
        not outcome.is_deadlock
        and not other.is_deadlock
        and all(a == b[: len(a)] for a, b in zip(outcome.results, other.results))
        for other in others
    )


def require_among(
    some: Collection[Outcome], others: Collection[Outcome], what: str
) -> None:
    for each in some:
        require(is_among(each, others), f"{what} {each}")


class Program:
    def __init__(self, folder: Path, seed: int, most_runs: int) -> None:
        self.folder, self.most_runs = folder, most_runs
        self.script = schedule_scripts.generate(seed)
        self.words = ["".join(map(str, thread)) for thread in self.script]

    def run(self, prefix: list[str], mode: str) -> tuple[str, list[Outcome]]:
        """Returns the output, and the outcome of each run."""
        path = self.folder / "outcomes"
        with path.open("wb") as file:
            # Shrinking a failure takes further runs.
            file.truncate(OUTCOME_SIZE * (self.most_runs + 1000))
        command = [*prefix, self.folder / "interpreter", path, mode, *self.words]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300)
        data, found = path.read_bytes(), []
        for index in range(int.from_bytes(data[:4], sys.byteorder)):
            record = data[OUTCOME_SIZE * (index + 1):OUTCOME_SIZE * (index + 2)]
            rows = (record[MOST_RESULTS * each:] for each in range(len(self.script)))
            results = (tuple(n - 1 for n in row[: row.index(0)]) for row in rows)
            is_deadlock = bool(record[MOST_THREADS * MOST_RESULTS])
            found.append(Outcome(is_deadlock, tuple(results)))
        return done.stdout + done.stderr, found

    def explore(self, bound: int, mode: str) -> tuple[str, list[Outcome]]:
        options = [f"--preemptions={bound}", f"--runs={self.most_runs}"]
        options += ["-o", str(self.folder / "schedule")]
        return self.run(["tmdb", "explore", "--exhaustive", *options, "--"], mode)

    def check(self, tally: Counter[str]) -> None:
        possible = schedule_oracle.outcomes(self.script)
        deadlocks = [cost for each, cost in possible.items() if each.is_deadlock]
        actions = {each.action for thread in self.script for each in thread}
        if deadlocks and schedule_scripts.SPIN_UNTIL_SET in actions:
            return  # A livelock would take millions of steps.
        native = [] if deadlocks else self.run([], "native")[1]
        require_among(native, possible, "the oracle rules out the native")
        for bound in BOUNDS:
            output, runs = self.explore(bound, "watched" if deadlocks else "plain")
            require(output.startswith("No failure"), f"bound {bound}: {output}")
            require("may have been missed" not in output, f"bound {bound}: {output}")
            reached = set(runs)
            require_among(reached, possible, f"bound {bound} reached the impossible")
            tally["runs"] += len(runs)
            if "cut short" in output:
                tally["cut"] += 1
                break
            is_total = "more would add none" in output
            due = [each for each, cost in possible.items() if is_total or cost <= bound]
            require_among(due, reached, f"bound {bound} missed")
            tally["outcomes"] += len(due)
            if is_total:
                require_among(native, reached, "it missed the native")
                tally["total"] += 1
                break
        if deadlocks and min(deadlocks) < bound:
            output, _ = self.explore(min(deadlocks), "plain")
            require("found a deadlock" in output, f"it missed a deadlock: {output}")
            tally["deadlocks"] += 1
        tally["programs"] += 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--programs", type=int, default=50)
    parser.add_argument("--runs", type=int, default=150, help="the most in a search")
    arguments = parser.parse_args()

    arguments.folder.mkdir(parents=True, exist_ok=True)
    source = Path(__file__).parent / "ScheduleInterpreter.c"
    build = ["tmdb-clang", "-O1", "-g", "-pthread", "-fplugin-arg-tmdb-trace", source]
    subprocess.run([*build, "-o", arguments.folder / "interpreter"], check=True)
    tally: Counter[str] = Counter()
    for seed in range(arguments.first, arguments.first + arguments.programs):
        program = Program(arguments.folder, seed, arguments.runs)
        try:
            program.check(tally)
        except Disagreement as why:
            print(f"seed {seed}, {' '.join(program.words)}: {why}", flush=True)
            tally["failures"] += 1
    print(f"{tally['programs']} programs agree, {tally['deadlocks']} with deadlocks")
    print(f"{tally['total']} searched to the end, {tally['cut']} cut short")
    print(f"{tally['outcomes']} outcomes in {tally['runs']} runs")
    sys.exit(bool(tally["failures"]))


if __name__ == "__main__":
    main()

"""Checks the lock-order checker's reports against the oracle's cycles."""

import argparse
import itertools
import json
import os
import re
import subprocess
import sys
from collections import Counter, defaultdict
from pathlib import Path

import lock_scripts
from lock_oracle import Oracle, ring

MODES = ["possible", "all", "threads"]
INPUTS = Path(__file__).parent
# The flags, and whether that library's shared_mutex prefers writers.
BUILDS = [(["-O2"], False), (["-O0", "-stdlib=libc++", "-static-libstdc++"], True)]


class Disagreement(Exception):
    pass


def require(condition, message):
    if not condition:
        raise Disagreement(message)


def build(source, program, flags):
    includes = [f"-I{INPUTS}", f"-I{INPUTS.parents[1] / 'Inputs'}"]
    command = ["tmdb-clang++", "-fplugin-arg-tmdb-lockorder", *includes, *flags]
    subprocess.run([*command, source, "-o", program], check=True)


def observe(command, script, options):
    """Returns the exit status, and the reports that each step made."""
    run = subprocess.run(
        command,
        input=lock_scripts.interpreter_input(script),
        env={**os.environ, "TMDB_OPTIONS": f"{options}:lock_json=-:symbolizer=none"},
        capture_output=True,
        text=True,
        timeout=60,
    )
    reports, step = defaultdict(list), None
    for line in run.stderr.splitlines():
        if line.startswith("{"):
            reports[step].append(json.loads(line))
        else:
            require(line.isdecimal(), f"it printed '{line}'")
            step = int(line)
    return run.returncode, reports


def slot_of(name):
    return int(re.search(r"L(\d+)", name)[1])


def check_report(report, cycles, oracle):
    """Returns the report's ring."""
    require(report["kind"] == "cycle", f"it reported {report['kind']}")
    slots = [slot_of(lock["name"]) for lock in report["locks"]]
    edges = [
        (slot_of(edge["held"]["lock"]), slot_of(edge["wanted"]["lock"]))
        for edge in report["edges"]
    ]
    expected_edges = zip(slots, slots[1:] + slots[:1])
    require(sorted(edges) == sorted(expected_edges), f"{slots} has edges {edges}")

    locks = ring(tuple(map(oracle.lock, slots)))
    ways = [cycle for cycle in cycles if ring(cycle.locks) == locks]
    labels = {(cycle.can_block, cycle.distinct_threads) for cycle in ways}
    require(labels, f"{slots} is no cycle")
    label = report["can_block"], report["distinct_threads"]
    require(label in labels, f"{slots} is labelled {label}, not one of {labels}")
    # If the ring can block, its most dangerous way round gives the label.
    worst = max(labels)
    # A new writer may complete it for several readers, of which one is shown.
    is_exempt = not worst[0] or "writers" in report
    require(label == worst or is_exempt, f"{slots} is {label}, not {worst}")
    return locks


def check_completeness(cycles, reported):
    """For each held lock, a shortest cycle must have been reported by now."""
    for due in cycles:
        if due.can_block or not due.is_detour:
            as_good = {
                ring(cycle.locks)
                for cycle in cycles
                if cycle.locks[-1] == due.locks[-1]
                and len(cycle.locks) <= len(due.locks)
            }
            require(as_good & reported, f"it missed {as_good}")


def check(command, script, prefers_writers, mode, goes_on, tally):
    options = f"lock_cycles={mode}:lock_continue={int(goes_on)}"
    status, reports = observe(command, script, options)
    oracle, reported = Oracle(prefers_writers), set()
    for index, step in enumerate(script.steps):
        every_cycle, is_new = oracle.run(*step)
        cycles = {cycle for cycle in every_cycle if cycle.counts_in(mode)}
        tally["silent"] += bool(every_cycle and not cycles)
        try:
            now = [check_report(r, cycles, oracle) for r in reports.pop(index, [])]
            require(len(reported | set(now)) == len(reported) + len(now), "a repeat")
            require(now or reported or not cycles, f"it missed {cycles}")
            if goes_on and is_new:
                check_completeness(cycles, reported | set(now))
        except Disagreement as why:
            raise Disagreement(f"{options}, step {index}: {why}") from None
        reported.update(now)
        if reported and not goes_on:
            break
    require(not reports, f"{options}: stray reports at steps {list(reports)}")
    require(status == (66 if reported else 0), f"{options}: status {status}")
    tally.update("long" if len(each) > 2 else "short" for each in reported)
    tally["clean"] += not reported


def check_seed(command, seed, prefers_writers, tally):
    script = lock_scripts.generate(seed)
    try:
        for mode in MODES:
            check(command, script, prefers_writers, mode, True, tally)
        check(command, script, prefers_writers, MODES[seed % len(MODES)], False, tally)
    except Disagreement as why:
        steps = (f"{i}:{action} {n}" for i, (action, n) in enumerate(script.steps))
        sys.exit(f"{command[0]}, seed {seed}, {why}\n{script.kinds} {', '.join(steps)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--interpreted", type=int, default=100)
    parser.add_argument("--compiled", type=int, default=8, help="for each build")
    arguments = parser.parse_args()

    arguments.folder.mkdir(parents=True, exist_ok=True)
    seeds, tally = itertools.count(arguments.first), Counter()
    program = arguments.folder / "interpreter"
    build(INPUTS / "LockInterpreter.cpp", program, ["-O1"])
    for seed in itertools.islice(seeds, arguments.interpreted):
        prefers_writers = seed % 2 == 1
        command = [program, "writers"] if prefers_writers else [program]
        check_seed(command, seed, prefers_writers, tally)

    source, program = arguments.folder / "compiled.cpp", arguments.folder / "compiled"
    for flags, prefers_writers in BUILDS:
        chosen = list(itertools.islice(seeds, arguments.compiled))
        source.write_text(lock_scripts.cxx_source(chosen))
        build(source, program, flags)
        for seed in chosen:
            check_seed([program, str(seed)], seed, prefers_writers, tally)

    print(next(seeds) - arguments.first, "programs agree")
    print(f"{tally['short']} cycles of two locks, {tally['long']} longer")
    print(f"{tally['silent']} steps rightly silent, {tally['clean']} clean runs")


if __name__ == "__main__":
    main()

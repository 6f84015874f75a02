#!/usr/bin/env python3
"""Runs the stress tester on every variant of the runtime, and prints a table."""

import argparse
import itertools
import os
import re
import shlex
import shutil
import subprocess
import sys

# TMDB_OPTIONS, and the tester's own options.
VARIANTS = [
    (f"acquire={acquire}:reads={reads}:privatization={safe}", "")
    for acquire in ("eager", "lazy")
    for reads in ("invisible", "visible")
    for safe in (1, 0)
] + [
    ("", "--inline=0"),
    ("solo=0", ""),
    ("reads=invisible", "--inline=0"),
    ("solo=0:serial_after=0", ""),
    ("turns=never", ""),
    ("serial_after=2", ""),
    ("extend=0", ""),
    ("manager=timeout", ""),
    ("manager=priority:serial_after=0", ""),
    ("manager=priority:reads=visible", ""),
    ("writes=back", ""),
    ("writes=back:reads=visible:manager=timeout", ""),
    ("writes=back:manager=priority:privatization=0", ""),
    ("acquire=lazy:extend=0", ""),
    ("acquire=lazy:extend=0:privatization=0:serial_after=2", ""),
    ("acquire=lazy:manager=timeout:serial_after=0", ""),
    ("acquire=lazy:manager=priority:serial_after=0", ""),
    ("htm=emulated", ""),
    ("htm=emulated:htm_attempts=1:privatization=0:extend=0", ""),
    ("htm=emulated:htm_write_lines=2:manager=timeout", ""),
    ("turns=always", ""),
]

# The share of the transactions that run at each value of --yield-every.
YIELD_MIX = {4000: 0.95, 200: 0.045, 10: 0.005}


def run(tool: str, options: str, arguments: list[str]) -> list[int] | None:
    """Returns the tester's counts, or prints its failure."""
    if "privatization=0" in options:
        arguments = [*arguments, "--privatization=0"]
    process = subprocess.run(
        [tool, *arguments],
        env={**os.environ, "TMDB_OPTIONS": options},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
    )
    if process.returncode == 0 and process.stdout.startswith("ok:"):
        return [int(count) for count in re.findall(r"\d+", process.stdout)]
    print(f"FAILED: TMDB_OPTIONS={options} {shlex.join([tool, *arguments])}")
    print(process.stdout, flush=True)
    return None


def cpu_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


def print_row(name: str, *columns: object) -> None:
    print(f"{name:53}", *(f"{column:>12}" for column in columns), flush=True)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tool", help="the path of tmdb-stress")
    parser.add_argument("transactions", type=int, help="how many in all")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--threads", type=int, nargs="+", default=[2, 4, 8, 16, 64])
    parser.add_argument("--yield-every", type=int, help="one rate instead of a mix")
    arguments = parser.parse_args()
    if not shutil.which(arguments.tool):
        parser.error(f"cannot run {arguments.tool}")
    if min(arguments.transactions, *arguments.threads) < 1:
        parser.error("transactions and threads must be positive")
    return arguments


def main() -> int:
    given = parse_arguments()
    mix = YIELD_MIX if given.yield_every is None else {given.yield_every: 1.0}
    # More threads than processors cost more for each transaction.
    weights = {threads: 1 / threads for threads in given.threads}
    unit = given.transactions / len(VARIANTS) / sum(weights.values())
    seeds = itertools.count(given.seed)
    totals = [0, 0, 0, 0]
    print_row("variant", "transactions", "aborts", "publications", "failures", "CPU s")
    for options, extra in VARIANTS:
        row = [0, 0, 0, 0]
        start = cpu_seconds()
        for threads, rate in itertools.product(weights, mix):
            arguments = [
                f"--seed={next(seeds)}",
                f"--threads={threads}",
                f"--transactions={int(unit * weights[threads] * mix[rate]) + 1}",
                f"--yield-every={rate}",
                *extra.split(),
            ]
            counts = run(given.tool, options, arguments)
            outcome = [*counts, 0] if counts else [0, 0, 0, 1]
            row = [a + b for a, b in zip(row, outcome)]
        print_row(options or extra, *row, f"{cpu_seconds() - start:.1f}")
        totals = [a + b for a, b in zip(totals, row)]
    print_row("total", *totals, f"{cpu_seconds():.1f}")
    return 1 if totals[-1] else 0


if __name__ == "__main__":
    sys.exit(main())

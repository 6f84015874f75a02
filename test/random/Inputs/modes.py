"""Checks that generated C++ programs log the same however their blocks run."""

import argparse
import collections
import functools
import itertools
import re
import sys
from pathlib import Path

import mode_programs
from compare import output

INPUTS = Path(__file__).resolve().parent
COMMON = ["-w", "-std=c++17", f"-I{INPUTS}", f"-I{INPUTS.parents[1] / 'Inputs'}"]
LIBCXX = "-stdlib=libc++ -static-libstdc++"
# Each file takes the next of these, in turn. Only some have a wrap, since that
# may keep the whole process from running solo.
BUILDS = [
    "-O2",
    f"-O0 {LIBCXX} -fsanitize=address",
    f"-O3 {LIBCXX} -DWRAPS",
    "-O1 -DWRAPS",
    "-O0",
    f"-O2 {LIBCXX}",
    "-O3",
    f"-O1 {LIBCXX}",
    "-O0 -DWRAPS",
    "-O1 -fsanitize=address",
    "-O2 -DWRAPS",
    f"-O0 {LIBCXX}",
]
# The name for ModeRunner.h, the options, and a statistic that proves the mode.
MODES = [
    ("plain", "", "commits.serial.solo"),
    ("plain", "turns=always", "commits.serial.solo"),
    ("plain", "solo=0", "commits.speculative"),
    ("plain", "solo=0:acquire=lazy", "commits.speculative"),
    ("irrevocable", "", "commits.serial.irrevocable"),
    ("conflict", "solo=0", "aborts.reads_invalid"),
    ("conflict", "solo=0:acquire=lazy", "aborts.reads_invalid"),
]
STATISTIC = re.compile(r"tmdb statistics:|\s*([a-z_.]+): (\d+)")


@functools.cache
def runner(folder, driver, *flags):
    path = folder / re.sub(r"\W", "", "".join([driver, *flags]))
    source = ["-c", "-x", "c++", str(INPUTS / "ModeRunner.h")]
    output(driver, *COMMON, *flags, *source, "-o", f"{path}.o")
    return f"{path}.o"


def build(path, driver, *flags):
    program = str(path.with_name(driver + ".out"))
    second = runner(path.parent, driver, *flags)
    output(driver, *COMMON, *flags, str(path), second, "-o", program)
    return program


def run(program, mode, options, seeds, seconds):
    """Returns the log of each seed, and the sums of the runtime's statistics."""
    logs, statistics = {}, collections.Counter()
    command = program, mode, str(seconds), *map(str, seeds)
    for line in output(*command, options=options + ":stats=1"):
        if line.startswith("seed "):
            log = logs[int(line.split()[1])] = []
        elif not line.strip("="):
            continue  # A sanitizer rules off its report before it names the fault.
        elif not (statistic := STATISTIC.fullmatch(line)):
            log.append(line)
        elif statistic[1]:
            statistics[statistic[1]] += int(statistic[2])
    assert list(logs) == list(seeds)
    return logs, statistics


def first_difference(expected, actual):
    for number, (want, got) in enumerate(itertools.zip_longest(expected, actual), 1):
        if want != got:
            return f"line {number} is '{got}', not '{want}'"


def failures(path, seeds, flags, seconds, proven):
    """Yields a message for each seed that fails, at its first mode to do so."""
    meaningful = [flag for flag in flags if not flag.startswith(("-O", "-fsan"))]
    reference = build(path, "clang++", "-DREFERENCE", *meaningful)
    expected, _ = run(reference, "plain", "", seeds, seconds)
    for seed, log in expected.items():
        if log[-2:] != ["leaked 0", "status 0"]:
            sys.exit(f"{path}: the reference of seed {seed} ends with {log[-2:]}")

    program = build(path, "tmdb-clang++", *flags)
    for mode, options, proof in MODES:
        logs, statistics = run(program, mode, options, list(expected), seconds)
        proven[mode, options, proof] += statistics[proof]
        for seed, log in logs.items():
            if difference := first_difference(expected[seed], log):
                del expected[seed]
                yield (
                    f"{path}: seed {seed}, {' '.join(flags)}, "
                    f"mode {mode} with '{options}': {difference}"
                )


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("folder", type=Path, help="keeps the files that fail")
    add("--first", type=int, default=0, help="the first seed")
    add("--count", type=int, default=48, help="how many programs")
    add("--programs", type=int, default=12, help="in each file")
    add("--flags", help="for every file, as in --flags='-O2 -DWRAPS'")
    add("--without", nargs="+", default=[], choices=mode_programs.OPERATIONS)
    add("--seconds", type=int, default=20, help="after which a program hangs")
    add("--keep-going", action="store_true", help="count the failures")
    return parser.parse_args()


def main():
    arguments = parse_arguments()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    every_seed = range(arguments.first, arguments.first + arguments.count)
    builds = itertools.cycle([arguments.flags] if arguments.flags else BUILDS)
    proven, failed = collections.Counter(), 0
    for start, flags in zip(range(0, arguments.count, arguments.programs), builds):
        seeds = every_seed[start:][: arguments.programs]
        topics = set(mode_programs.OPERATIONS) - set(arguments.without)
        if "-DWRAPS" not in flags:
            topics.discard("wraps")
        path = arguments.folder.resolve() / f"seed{seeds[0]}.cpp"
        path.write_text(mode_programs.source(seeds, topics))
        before = failed
        for message in failures(path, seeds, flags.split(), arguments.seconds, proven):
            if not arguments.keep_going:
                sys.exit(message)
            print(message, flush=True)
            failed += 1
        if failed == before:
            path.unlink()
    if failed:
        sys.exit(f"{failed} of {arguments.count} programs differ")
    print(arguments.count, "programs agree")
    for (mode, options, proof), count in proven.items():
        print(f"mode {mode} with '{options}': {count} {proof}")


if __name__ == "__main__":
    main()

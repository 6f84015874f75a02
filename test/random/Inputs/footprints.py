"""Checks that optimized clones touch no shared byte that -O0 clones do not.

An optimized clone may write what the -O0 clone writes, and read what it reads
or writes. The logs do not tell which came first, but an access that has moved
above its guard shows on the data for which the guard is false.
"""

import argparse
import bisect
import re
import sys
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

import footprint_programs
from compare import output

INPUTS = Path(__file__).parent
LEVELS = ["-O2", "-O3", "-O1", "-Os"]
HAS_V3 = {"avx2", "bmi2", "fma"} <= set(Path("/proc/cpuinfo").read_text().split())
EXTRAS = [
    "",
    "-march=x86-64-v3" if HAS_V3 else "",
    "-flto",
    "-fno-strict-aliasing",
    "-flto=thin",
]
WORD = 8
STATISTICS = "statistics.json"


@dataclass
class Run:
    """A program on one data set. A byte is an object's name and an offset."""

    seed: int
    density: int
    result: str
    reads: set
    writes: set


def build_of(number):
    """Any 8 files in a row have each level in each language; 40 have all builds."""
    turn, level = divmod(number, len(LEVELS))
    flags = [LEVELS[level], *EXTRAS[number % len(EXTRAS)].split()]
    return flags, (turn + level) % 2 == 1


def variables(program):
    for line in output("llvm-nm", "--defined-only", "-CSP", program):
        name, kind, address, size = line.rsplit(maxsplit=3)
        if kind in "bBdD" and int(size, 16):
            # The optimizer adds a suffix to a static that it replaces or exports.
            yield int(address, 16), int(size, 16), name.split(".")[0].split()[0]


def shared_bytes(log, objects):
    """Leaves out what is in no object, which is the stack."""
    found = set()
    numbers = map(int, log.split())
    for address, size in zip(numbers, numbers):
        start, length, name = objects[bisect.bisect(objects, (address + 1,)) - 1]
        if 0 <= (offset := address - start) < length:
            found.update((name, offset + byte) for byte in range(size))
    return found


def observe(paths, flags, observer):
    program = str(observer.with_name("program"))
    driver = "tmdb-clang++" if paths[0].suffix == ".cpp" else "tmdb-clang"
    # Without PIE, the symbol table has the addresses that the logs will have.
    link = [str(observer), "-no-pie", "-fuse-ld=lld", "-lstdc++", "-o", program]
    output(driver, "-w", f"-I{INPUTS}", *flags, *map(str, paths), *link)
    objects = sorted(variables(program))
    for line in output(program, options="solo=0"):
        if ";" not in line:
            name, address, size = line.split()
            bisect.insort(objects, (int(address), int(size), name))
            continue
        seed, density, result, *logs = line.split(";")
        reads, writes = (shared_bytes(log, objects) for log in logs)
        yield Run(int(seed), int(density), result, reads, writes)


def describe(invented):
    spans = []
    for name, first in sorted(invented):
        if (name, first - 1) not in invented:
            last = first
            while (name, last + 1) in invented:
                last += 1
            spans.append(f"bytes {first}-{last} of {name}")
    return ", ".join(spans)


def faults(plain, optimized):
    readable = plain.reads | plain.writes
    # A loop over the text may become strlen, which reads to the end of a word.
    # It ignores what follows the terminator, and no block writes the text.
    for name, offset in plain.reads:
        if name == "Text":
            readable.update((name, k) for k in range(offset, (offset | WORD - 1) + 1))
    if invented := optimized.reads - readable:
        yield "invented reads", describe(invented)
    if invented := optimized.writes - plain.writes:
        yield "invented writes", describe(invented)
    if optimized.result != plain.result:
        yield "wrong results", f"{optimized.result}, not{plain.result}".strip()


def compare(seeds, flags, cxx, observer, totals):
    """Prints each program's first fault of each kind. Returns the failed seeds."""
    suffix = "cpp" if cxx else "c"
    paths = [observer.with_name(f"seed{seeds[0]}{end}.{suffix}") for end in ("", "b")]
    for path, text in zip(paths, footprint_programs.sources(seeds, cxx)):
        path.write_text(text)
    expected = list(observe(paths, ["-O0"], observer))
    assert {run.seed for run in expected} == set(seeds)

    failures = defaultdict(set)
    counted = [*flags, "-Xclang", f"-stats-file={observer.with_name(STATISTICS)}"]
    counted += ["-Xclang", "-stats-file-append"]
    actual = observe(paths, counted, observer)
    for plain, optimized in zip(expected, actual, strict=True):
        totals.update(read=len(optimized.reads), written=len(optimized.writes))
        for kind, details in faults(plain, optimized):
            if kind not in failures[plain.seed]:
                failures[plain.seed].add(kind)
                totals[kind] += 1
                print(
                    f"{paths[0]}: seed {plain.seed} at {' '.join(flags)}, "
                    f"density {plain.density}: {kind}: {details}",
                    file=sys.stderr,
                )
    if not failures:
        for path in paths:
            path.unlink()
    return list(failures)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="keeps the files that fail")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=64, help="of programs")
    parser.add_argument("--per-file", type=int, help="by default, 8 to 125")
    parser.add_argument("--flags", help="for all files, as in --flags='-O3 -flto'")
    parser.add_argument("--keep-going", action="store_true", help="count failures")
    arguments = parser.parse_args()

    arguments.folder.mkdir(parents=True, exist_ok=True)
    statistics = arguments.folder / STATISTICS
    statistics.write_text("")
    observer = arguments.folder / "observer.o"
    source = str(INPUTS / "FootprintObserver.cpp")
    runtime = f"-I{INPUTS.parents[2] / 'rt'}"
    output("tmdb-clang++", "-std=c++20", runtime, "-c", source, "-o", str(observer))

    per_file = arguments.per_file or min(max(arguments.count // 40, 8), 125)
    seeds = range(arguments.first, arguments.first + arguments.count)
    totals, failed = Counter(), []
    for number, start in enumerate(range(0, len(seeds), per_file)):
        flags, cxx = build_of(number)
        flags = arguments.flags.split() if arguments.flags else flags
        batch = seeds[start:][:per_file]
        failed += compare(batch, flags, cxx, observer, totals)
        if failed and not arguments.keep_going:
            sys.exit(1)

    strips = re.findall(r'"tmdb.strip-mine": (\d+)', statistics.read_text())
    print(sum(map(int, strips)), "loops read in strips")
    print(totals.pop("read"), "bytes read,", totals.pop("written"), "written")
    if failed:
        kinds = ", ".join(f"{count} with {kind}" for kind, count in totals.items())
        sys.exit(f"{len(failed)} of {len(seeds)} programs fail: {kinds}")
    print(len(seeds), "programs keep to their footprints")


if __name__ == "__main__":
    main()

"""Checks that generated programs print the same with tmdb as without it."""

import argparse
import itertools
import os
import subprocess
import sys
from pathlib import Path

import programs

# Each file takes the next of these, in turn.
BUILDS = list(itertools.product(["-O2", "-O0", "-O3"], ["c", "cpp"]))
EACH_VARIANT = Path(__file__).parents[2] / "Inputs" / "each-variant.sh"


def output(*command, options=""):
    environment = {**os.environ, "TMDB_OPTIONS": options}
    run = subprocess.run(command, env=environment, capture_output=True, text=True)
    if run.returncode:
        sys.exit(f"status {run.returncode} from {' '.join(command)}\n{run.stderr}")
    return run.stdout.splitlines()


def compare(seeds, level, suffix, folder, variants):
    cxx = suffix == "cpp"
    path = folder / f"seed{seeds[0]}.{suffix}"
    path.write_text(programs.source(seeds, cxx))
    driver = "clang++" if cxx else "clang"
    common = ["-w", str(path), "-o", str(folder / "program")]

    output(driver, "-DREFERENCE", *common)
    expected = output(common[-1])
    assert len(expected) == len(seeds)
    output("tmdb-" + driver, level, "-g", "-fverify-intermediate-code", *common)
    for options in variants:
        actual = output(common[-1], options=options)
        for want, got in itertools.zip_longest(expected, actual):
            if want != got:
                sys.exit(f"{path} at {level} with '{options}': '{got}', not '{want}'")
    reference = folder / "expected"
    reference.write_text("".join(line + "\n" for line in expected))
    same = 'set -o pipefail; "$0" | diff "$1" - >&2'
    output("bash", str(EACH_VARIANT), "bash", "-c", same, common[-1], str(reference))
    path.unlink()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="keeps the file that fails")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--files", type=int, default=len(BUILDS))
    parser.add_argument("--programs", type=int, default=8, help="in each file")
    parser.add_argument("--options", nargs="+", default=[""])
    arguments = parser.parse_args()

    arguments.folder.mkdir(parents=True, exist_ok=True)
    for number, build in zip(range(arguments.files), itertools.cycle(BUILDS)):
        first = arguments.first + number * arguments.programs
        seeds = range(first, first + arguments.programs)
        compare(seeds, *build, arguments.folder, arguments.options)
    print(arguments.files * arguments.programs, "programs agree")


if __name__ == "__main__":
    main()

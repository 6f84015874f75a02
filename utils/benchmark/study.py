"""Experiments on tmdb's own variants, each a program that prints its figures."""

import itertools
import statistics
import sys
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from .catalog import COMPILERS, Peer
from .measure import run_program
from .programs import compile_to

STUDY_DIR = Path(__file__).resolve().parent / "studies"


@dataclass(frozen=True)
class Study:
    source: str
    # What the program's first argument counts, and the values to try.
    parameter: str
    values: list[int]
    options: list[str]


STUDIES = {
    "audit": Study(
        "Audit.cpp",
        "transferring threads",
        [1, 2, 3, 5, 7],
        [
            f"manager={manager}:privatization={privatization}:serial_after=0"
            for privatization in (1, 0)
            for manager in ("priority", "backoff")
        ],
    ),
    "growth": Study(
        "Growth.cpp",
        "writes",
        [1_000_000, 10_000_000],
        ["acquire=eager", "acquire=lazy"],
    ),
    "churn": Study(
        "Churn.cpp",
        "transactions",
        [100_000, 1_000_000, 10_000_000],
        ["acquire=eager", "acquire=lazy"],
    ),
}


def run(study: Study, folder: Path, repetitions: int, milliseconds: int) -> None:
    """Prints a table of medians for each figure. Raises RunFailed."""
    folder.mkdir(parents=True, exist_ok=True)
    program = folder / Path(study.source).stem.lower()
    compile_to(program, [*COMPILERS["tmdb"], str(STUDY_DIR / study.source)])

    figures: dict[str, dict[tuple[str, int], list[float]]] = {}
    for repetition in range(repetitions):
        print(f"repetition {repetition + 1} of {repetitions}", file=sys.stderr)
        for value, options in itertools.product(study.values, study.options):
            peer = Peer(options, "tmdb", {"TMDB_OPTIONS": f"solo=0:{options}"})
            for name, figure in run_program(program, peer, value, milliseconds).items():
                runs = figures.setdefault(name, defaultdict(list))
                runs[options, value].append(figure)

    for name, runs in figures.items():
        title = f"{name}, by {study.parameter}"
        width = max(map(len, [title, *study.options]))
        print(f"\n{title:{width}}", *(f"{value:>10}" for value in study.values))
        for options in study.options:
            medians = (statistics.median(runs[options, v]) for v in study.values)
            print(f"{options:{width}}", *(f"{median:10.1f}" for median in medians))

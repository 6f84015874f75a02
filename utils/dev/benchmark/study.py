"""Experiments, each a program that prints its figures."""

import itertools
import statistics
import sys
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from .catalog import COMPILERS, PEERS, Peer
from .measure import run_program
from .programs import compile_to, program_path

STUDY_DIR = Path(__file__).resolve().parent / "studies"
# Some studies do a fixed amount of work, whatever the duration.
GRACE_SECONDS = 300


@dataclass(frozen=True)
class Study:
    source: str
    # What the program's first argument counts, and the values to try.
    parameter: str
    values: list[int]
    peers: list[Peer]
    # Two peers, the first of whose figures is also shown over the second's.
    ratio: tuple[str, str] | None = None


def variants(*choices: str) -> list[Peer]:
    return [Peer(each, "tmdb", {"TMDB_OPTIONS": f"solo=0:{each}"}) for each in choices]


ACQUIRING = variants("acquire=eager", "acquire=lazy")
PLAIN = Peer("plain", "mutex")
PROBES = Peer("probes", "probes")
TSAN = Peer("tsan", "tsan", {"TSAN_OPTIONS": "detect_deadlocks=1"})

STUDIES = {
    "growth": [Study("Growth.cpp", "writes", [10**6, 10**7], ACQUIRING)],
    "churn": [Study("Churn.cpp", "transactions", [10**5, 10**6, 10**7], ACQUIRING)],
    "idle": [
        Study("Idle.cpp", "writes", [10, 10**3, 10**5], [PEERS["tmdb"], *ACQUIRING])
    ],
    "locks": [
        Study(
            "NestedLocks.cpp",
            "threads",
            [1, 2],
            [PLAIN, PROBES, TSAN],
            ratio=(TSAN.name, PROBES.name),
        ),
        Study("BriefLocks.cpp", "short-lived locks", [10**5, 10**6], [PLAIN, PROBES]),
    ],
}

# By peer and value.
Runs = dict[tuple[str, int], list[float]]


def print_table(study: Study, figure: str, runs: Runs) -> None:
    rows = {
        peer.name: [statistics.median(runs[peer.name, value]) for value in study.values]
        for peer in study.peers
    }
    if study.ratio:
        pairs = zip(*(rows[name] for name in study.ratio))
        rows[" over ".join(study.ratio)] = [first / second for first, second in pairs]
    title = f"{figure}, by {study.parameter}"
    width = max(map(len, [title, *rows]))
    print(f"\n{title:{width}}", *(f"{value:>10}" for value in study.values))
    for name, cells in rows.items():
        print(f"{name:{width}}", *(f"{cell:10.1f}" for cell in cells))


def run_part(study: Study, folder: Path, repetitions: int, milliseconds: int) -> None:
    """Prints a table of medians for each figure. Raises RunFailed."""
    folder.mkdir(parents=True, exist_ok=True)
    programs = {
        peer.compiler: program_path(
            folder, Path(study.source).stem.lower(), peer.compiler
        )
        for peer in study.peers
    }
    for compiler, program in programs.items():
        compile_to(program, [*COMPILERS[compiler], str(STUDY_DIR / study.source)])

    figures: dict[str, Runs] = defaultdict(lambda: defaultdict(list))
    for repetition in range(repetitions):
        print(f"repetition {repetition + 1} of {repetitions}", file=sys.stderr)
        for value, peer in itertools.product(study.values, study.peers):
            program = programs[peer.compiler]
            printed = run_program(program, peer, value, milliseconds, GRACE_SECONDS)
            for name, figure in printed.items():
                figures[name][peer.name, value].append(figure)

    for name, runs in figures.items():
        print_table(study, name, runs)


def run(name: str, folder: Path, repetitions: int, milliseconds: int) -> None:
    for part in STUDIES[name]:
        run_part(part, folder, repetitions, milliseconds)

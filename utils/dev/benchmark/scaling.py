"""How the time and memory of one block grow when it does ten times the work."""

import itertools
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from .catalog import COMPILERS, Peer
from .measure import RunFailed, run_program
from .programs import compile_to, program_path
from .study import GRACE_SECONDS, STUDY_DIR

FACTOR = 10
# A figure is flagged if it grows this many times faster than plain code's. Less than
# that may be noise, or the effect of caches and of logs that double in size.
TOLERANCE = 3
STEPS_PER_MILLISECOND = 200

PLAIN = Peer("plain", "none")
PEERS = [
    PLAIN,
    Peer("speculative", "tmdb", {"TMDB_OPTIONS": "solo=0"}),
    Peer("write-back", "tmdb", {"TMDB_OPTIONS": "solo=0:acquire=lazy"}),
    Peer("in solo", "tmdb"),
    Peer("each in solo", "tmdb", {"BENCH_BLOCK_FOR_EACH": "1"}),
]
# The prefix of the cases' names, their sources, and the flags.
BUILDS: list[tuple[str, list[str], list[str]]] = [
    ("", ["LibC.cpp", "LibCxx.cpp", "Language.cpp"], []),
    ("libc++ ", ["LibCxx.cpp"], ["-stdlib=libc++", "-static-libstdc++"]),
]

# At n, and at ten times that.
Pair = tuple[float, float]
# By case, unit and peer.
Figures = dict[tuple[str, str, str], Pair]


@dataclass(frozen=True)
class Quantity:
    title: str
    unit: str
    # Anything less counts as this much.
    floor: float
    # The growth to expect, given plain code's figures.
    expected: Callable[[Pair], float]

    def growth(self, pair: Pair) -> float:
        return max(pair[1], self.floor) / max(pair[0], self.floor)

    def is_excessive(self, pair: Pair, plain: Pair) -> bool:
        expected = max(self.growth(plain), self.expected(plain))
        return self.growth(pair) > TOLERANCE * expected


QUANTITIES = [
    Quantity("CPU time", "ms", 0.05, lambda _: FACTOR),
    # Logs are not compacted until they have about this size. Plain code may stay
    # below it, and still need memory for each step.
    Quantity("peak memory", "MiB", 2, lambda p: FACTOR if p[1] - p[0] > 0.5 else 1),
]


def measure(folder: Path, repetitions: int, steps: int) -> Figures:
    """Takes the least of the repetitions, since noise only adds."""
    runs: dict[tuple[str, str, str], list[Pair]] = {}
    for prefix, sources, flags in BUILDS:
        paths = [str(STUDY_DIR / "scaling" / each) for each in ["Main.cpp", *sources]]
        programs = {
            compiler: program_path(folder, f"scaling{prefix.strip()}", compiler)
            for compiler in sorted({peer.compiler for peer in PEERS})
        }
        for compiler, program in programs.items():
            compile_to(program, COMPILERS[compiler] + flags + paths)
        for repetition, peer in itertools.product(range(repetitions), PEERS):
            print(f"{prefix}{peer.name}, run {repetition + 1}", file=sys.stderr)
            small, large = (
                run_program(programs[peer.compiler], peer, n, 0, GRACE_SECONDS)
                for n in (steps, FACTOR * steps)
            )
            for name in small:
                case, _, unit = name.rpartition(" ")
                pair = small[name], large[name]
                runs.setdefault((prefix + case, unit, peer.name), []).append(pair)
    return {
        key: (min(pair[0] for pair in pairs), min(pair[1] for pair in pairs))
        for key, pairs in runs.items()
    }


def report(figures: Figures) -> None:
    """Raises RunFailed if a case's result is not that of plain code."""
    cases = list(dict.fromkeys(case for case, unit, _ in figures if unit == "sum"))
    for case, peer in itertools.product(cases, PEERS):
        if figures[case, "sum", peer.name] != figures[case, "sum", PLAIN.name]:
            raise RunFailed(f"{case} has a wrong result when {peer.name}")

    flagged = []
    for quantity in QUANTITIES:
        title = f"{quantity.title}: {quantity.unit} at 10n, growth"
        width = max(map(len, [title, *cases]))
        print(f"\n{title:{width}}", *(f"{peer.name:>15} " for peer in PEERS))
        for case in cases:
            plain = figures[case, quantity.unit, PLAIN.name]
            cells = []
            for peer in PEERS:
                pair = figures[case, quantity.unit, peer.name]
                mark = "!" if quantity.is_excessive(pair, plain) else " "
                cells.append(f"{pair[1]:8.1f} {quantity.growth(pair):5.1f}x{mark}")
                if mark == "!":
                    flagged.append(f"{quantity.title} of {case}, {peer.name}")
            print(f"{case:{width}}", *cells)
    print(f"\ngrowing faster than plain code: {len(flagged)}", *flagged, sep="\n  ")


def run(folder: Path, repetitions: int, milliseconds: int) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    report(measure(folder, repetitions, STEPS_PER_MILLISECOND * milliseconds))

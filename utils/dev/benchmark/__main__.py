"""The command line of utils/bench."""

import argparse
import json
import re
import subprocess
import sys
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path

from . import chart, compiling, cores, exploring, libraries, modelling, printing
from . import profiling, programs, recording, report, scaling, study, targets, tmunit
from .catalog import BUILD_DIR, PEERS, TRACE_PEERS, USUAL_PEERS, USUAL_WORKLOADS
from .catalog import WORKLOADS, Peer
from .measure import GRACE_SECONDS, Plan, RunFailed, measure

UTILS_DIR = Path(__file__).resolve().parents[2]

# Takes the options and the folder for programs, and returns the exit status.
Command = Callable[[argparse.Namespace, Path], int]


class BadRequest(Exception):
    pass


def positive(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) < 2**31:
        raise argparse.ArgumentTypeError(f"'{text}' is not a positive number")
    return int(text)


def positives(text: str) -> list[int]:
    return list(dict.fromkeys(map(positive, text.split(","))))


def names_from(known: Collection[str]) -> Callable[[str], list[str]]:
    def parse(text: str) -> list[str]:
        names = list(dict.fromkeys(text.split(",")))
        for name in names:
            if name not in known:
                choices = ", ".join(known)
                raise argparse.ArgumentTypeError(f"'{name}' is not one of {choices}")
        return names

    return parse


def named_file(text: str) -> tuple[str, Path]:
    name, _, path = text.partition("=")
    if not path or not re.fullmatch(r"\w[\w.+-]*", name):
        raise argparse.ArgumentTypeError(f"'{text}' is not of the form NAME=PATH")
    if not Path(path).is_file():
        raise argparse.ArgumentTypeError(f"'{path}' is not a file")
    return name, Path(path).resolve()


def compare(arguments: argparse.Namespace, folder: Path, peers: list[Peer]) -> int:
    workloads = [
        name for name in arguments.workloads if any(peer.runs(name) for peer in peers)
    ]
    if not workloads:
        raise BadRequest("none of these peers runs any of these workloads")
    plan = Plan(
        workloads=workloads,
        peers=peers,
        threads=arguments.threads,
        repetitions=arguments.repetitions,
        milliseconds=arguments.duration,
        grace_seconds=arguments.grace,
    )
    on_cores = arguments.study == "cores"
    wanted = plan.programs() + ([cores.PROBE] if on_cores else [])
    programs.build_each(folder, wanted, arguments.stm[1] if arguments.stm else None)
    libraries.check(plan, dict(arguments.library), folder)
    if on_cores:
        outcome = cores.run(plan, folder, arguments.tries)
    else:
        outcome = report.of(plan, measure(plan, folder))

    if arguments.json is not sys.stdout:
        print(outcome.text)
    if arguments.json:
        print(json.dumps(outcome.document, indent=2), file=arguments.json, flush=True)
    return 1 if outcome.failed else 0


def compare_chosen_peers(arguments: argparse.Namespace, folder: Path) -> int:
    peers = [PEERS[name] for name in arguments.peers]
    for options in dict.fromkeys(arguments.tmdb_options):
        peers.append(Peer(f"tmdb:{options}", "tmdb", {"TMDB_OPTIONS": options}))
    for name, path in arguments.library:
        peers.append(libraries.library_peer(name, path, folder))
    if arguments.stm:
        peers.append(Peer(arguments.stm[0], "outside"))
    return compare(arguments, folder, peers)


def experiment(run: Callable[[Path, int, int], None]) -> Command:
    def command(arguments: argparse.Namespace, folder: Path) -> int:
        run(folder, arguments.repetitions, arguments.duration)
        return 0

    return command


def time_compilations(arguments: argparse.Namespace, folder: Path) -> int:
    compiling.run(folder, arguments.repetitions, arguments.blocks)
    return 0


STUDIES: dict[str, Command] = {
    **{name: experiment(partial(study.run, name)) for name in study.STUDIES},
    "compile": time_compilations,
    "cores": compare_chosen_peers,
    "explore": experiment(exploring.run),
    "model": experiment(modelling.run),
    "print": experiment(printing.run),
    "profile": experiment(profiling.run),
    "record": experiment(recording.run),
    "replay": experiment(recording.run_replays),
    "scaling": experiment(scaling.run),
    "tmunit": experiment(tmunit.run),
    "trace": lambda arguments, folder: compare(arguments, folder, TRACE_PEERS),
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="utils/bench",
        description="Measures tmdb against GCC's transactional memory and a mutex."
        " Lists take commas. The status is 1 if a run failed.",
    )
    workloads = ",".join(USUAL_WORKLOADS)
    for option, parse, default, metavar, meaning in (
        ("--workloads", names_from(WORKLOADS), workloads, "LIST", "what runs"),
        ("--peers", names_from(PEERS), ",".join(USUAL_PEERS), "LIST", "who runs it"),
        ("--threads", positives, "1,2", "LIST", "numbers of threads"),
        ("--repetitions", positive, "5", "N", "runs of each combination"),
        ("--duration", positive, "100", "MS", "measured milliseconds of each run"),
        ("--grace", positive, str(GRACE_SECONDS), "S", "seconds until a run has hung"),
        ("--tries", positive, "3", "N", "tries of --study cores to get two cores"),
        ("--blocks", positive, "50", "N", "blocks in a file of --study compile"),
    ):
        description = f"{meaning} (default: {default.replace(',', ', ')})"
        parser.add_argument(
            option, type=parse, default=default, metavar=metavar, help=description
        )
    parser.add_argument(
        "--tmdb-options",
        action="append",
        default=[],
        metavar="OPTIONS",
        help="add a peer: tmdb with these TMDB_OPTIONS; may be repeated",
    )
    parser.add_argument(
        "--library",
        type=named_file,
        action="append",
        default=[],
        metavar="NAME=PATH",
        help="add a peer: GCC's programs on this shared library in place of libitm;"
        " may be repeated",
    )
    parser.add_argument(
        "--stm",
        type=named_file,
        metavar="NAME=HEADER",
        help="add a peer to the workloads of --study cores: an STM behind a header"
        " that defines what utils/dev/benchmark/workloads/Data.h lists",
    )
    parser.add_argument(
        "--study",
        choices=sorted(STUDIES),
        help="in place of the workloads, run an experiment; cores has defaults of its"
        " own for workloads, peers, threads and duration",
    )
    parser.add_argument(
        "--json",
        type=argparse.FileType("w"),
        metavar="FILE",
        help="also write every run and ratio here; with -, print only that",
    )
    parser.add_argument(
        "--draw",
        type=Path,
        metavar="FILE",
        help="run nothing, but print an SVG chart of a file that --json wrote",
    )
    parser.add_argument(
        "--programs",
        type=Path,
        default=BUILD_DIR / "bench",
        metavar="FOLDER",
        help="where the programs are built (default: bench/ in the build folder)",
    )
    parser.add_argument(
        "--no-build",
        action="store_true",
        help="install nothing, and take tmdb as it was last built",
    )
    if parser.parse_args().study == "cores":
        parser.set_defaults(
            workloads=targets.WORKLOADS,
            peers=cores.PEERS,
            threads=cores.THREADS,
            duration=cores.MILLISECONDS,
        )
    arguments = parser.parse_args()
    taken = {*PEERS, *(peer.name for peer in TRACE_PEERS)}
    for name, _ in arguments.library:
        if name in taken:
            parser.error(f"argument --library: there is a peer '{name}' already")
        taken.add(name)
    if arguments.stm and arguments.stm[0] in taken:
        parser.error(f"argument --stm: there is a peer '{arguments.stm[0]}' already")
    return arguments


def build_tmdb() -> None:
    for command in (
        [str(UTILS_DIR / "dev" / "install-packages"), "g++"],
        [str(UTILS_DIR / "build")],
    ):
        if subprocess.run(command, stdout=sys.stderr).returncode != 0:
            sys.exit(1)


def main() -> int:
    arguments = parse_arguments()
    if arguments.draw:
        print(chart.draw(arguments.draw))
        return 0
    if not arguments.no_build:
        build_tmdb()
    command = STUDIES[arguments.study] if arguments.study else compare_chosen_peers
    return command(arguments, arguments.programs.resolve())


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (OSError, BadRequest, chart.BadResults, libraries.UnusableLibrary) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except RunFailed as failure:
        print(f"error: a run failed: {failure}", file=sys.stderr)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)

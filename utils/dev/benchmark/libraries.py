"""Runs the programs that GCC built on another library than its own libitm."""

import os
import re
import subprocess
from pathlib import Path

from .catalog import Peer
from .measure import Plan
from .programs import program_path

BINDING = re.compile(
    r"binding file (.*) \[\d+\] to (.*) \[\d+\]: normal symbol `((?:_ITM_|_ZGTt)\w+)'"
)
LOADER_ERROR = re.compile(r"undefined symbol: \w+|version `.*' not found|error while.*")


class UnusableLibrary(Exception):
    pass


def library_peer(name: str, library: Path, folder: Path) -> Peer:
    """The library stands in for libitm under that one's name. Preloading it would
    leave libitm to serve whatever it lacks, and a program would run on both."""
    home = folder / "libraries" / name
    home.mkdir(parents=True, exist_ok=True)
    link = home / "libitm.so.1"
    link.unlink(missing_ok=True)
    link.symlink_to(library)
    search = filter(None, [str(home), os.environ.get("LD_LIBRARY_PATH")])
    return Peer(name, "gcc", {"LD_LIBRARY_PATH": ":".join(search)})


def find_fault(peer: Peer, library: Path, program: Path) -> str | None:
    """Has the loader bind the program's symbols without running it. The loader
    passes in silence over a file for another machine, and takes libitm."""
    tracing = {"LD_TRACE_LOADED_OBJECTS": "1", "LD_BIND_NOW": "1", "LD_WARN": "1"}
    trace = subprocess.run(
        [program],
        env=os.environ | peer.environment | tracing | {"LD_DEBUG": "bindings"},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
    ).stdout
    if error := LOADER_ERROR.search(trace):
        return f"cannot replace libitm in {program.name}: {error[0]}"
    providers = {
        symbol: Path(provider).resolve()
        for user, provider, symbol in BINDING.findall(trace)
        if user == str(program)
    }
    if not providers:
        return f"does not load into {program.name}"
    for symbol, provider in providers.items():
        if provider != library:
            return f"would not run: {program.name} takes {symbol} from {provider}"
    return None


def check(plan: Plan, paths: dict[str, Path], folder: Path) -> None:
    """Raises UnusableLibrary, with the first fault of each library that has one."""
    faults: dict[str, str] = {}
    for workload in plan.workloads:
        for peer in plan.peers_of(workload):
            program = program_path(folder, workload, peer.compiler)
            if peer.name in paths and peer.name not in faults and program.exists():
                path = paths[peer.name]
                if fault := find_fault(peer, path, program):
                    faults[peer.name] = f"library {peer.name} ({path}) {fault}"
    if faults:
        raise UnusableLibrary("\n".join(faults.values()))

"""Builds each workload with each compiler."""

import hashlib
import os
import shlex
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

from .catalog import BUILD_DIR, CLANG, COMMON_FLAGS, COMPILERS, TMDB
from .catalog import WORKLOAD_DIR, WORKLOADS

# Ninja runs a command again when its text changes. So the text ends in a digest of
# the parts of tmdb that it uses, which no list of dependencies names.
RULES = """
rule compile
  command = $run -MD -MF $out.d -c -o $out # $digest
  depfile = $out.d
  description = compiling $out
rule link
  command = $run $in -o $out # $digest
  description = linking $out
"""


def program_path(folder: Path, workload: str, compiler: str) -> Path:
    return folder / f"{workload}-{compiler}"


def compile_to(output: Path, command: list[str]) -> bool:
    command = [*command, *COMMON_FLAGS, "-o", str(output)]
    output.unlink(missing_ok=True)
    try:
        if subprocess.run(command).returncode == 0:
            return True
    except OSError as error:
        print(f"error: {error}", file=sys.stderr)
    print(f"error: this command failed: {shlex.join(command)}", file=sys.stderr)
    return False


def digest(files: Iterable[Path]) -> str:
    contents = (file.read_bytes() for file in sorted(files) if file.is_file())
    return hashlib.sha256(b"".join(contents)).hexdigest()


def step(statement: str, command: list[str], tools: str = "") -> str:
    run = shlex.join([*command, *COMMON_FLAGS]).replace("$", "$$")
    return f"build {statement}\n  run = {run}\n  digest = {tools}\n"


def build_each(
    folder: Path, wanted: list[tuple[str, str]], outside_stm: Path | None = None
) -> None:
    """Takes pairs of a workload and a compiler, and builds those that are out of date.
    A program that does not build is left missing, and so its runs fail."""
    plugin = digest([Path(TMDB), BUILD_DIR / "lib" / "tmdb.so"])
    runtime = digest((BUILD_DIR / "lib").glob("libtmdb*"))
    # All peers link the very same harness.
    steps = [step("Harness.o: compile", [CLANG, str(WORKLOAD_DIR / "Harness.cpp")])]
    names = []
    for workload, compiler in wanted:
        name = program_path(folder, workload, compiler).name
        names.append(name)
        driver = COMPILERS[compiler]
        source, *flags = WORKLOADS[workload].sources[workload].split()
        if compiler == "outside":
            flags.append(f'-DBENCH_OUTSIDE_STM="{outside_stm}"')
        command = [*driver, *flags, str(WORKLOAD_DIR / source)]
        ours = driver[0] == TMDB
        steps += [
            step(f"{name}.o: compile", command, plugin if ours else ""),
            step(f"{name}: link {name}.o Harness.o", driver, runtime if ours else ""),
        ]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "build.ninja").write_text(RULES + "".join(steps))

    ninja = ["ninja", "-k0", "-j", os.environ["TMDB_JOBS"]]
    if subprocess.run(ninja, cwd=folder, stdout=sys.stderr).returncode != 0:
        for name in names:
            left = subprocess.run([*ninja, "-n", name], cwd=folder, capture_output=True)
            if b"no work to do" not in left.stdout:
                (folder / name).unlink(missing_ok=True)


def build(folder: Path, workloads: list[str], compilers: set[str]) -> None:
    """Builds each workload with those of the compilers that can."""
    wanted = [
        (workload, compiler)
        for workload in workloads
        for compiler in sorted(compilers & WORKLOADS[workload].compilers)
    ]
    build_each(folder, wanted)

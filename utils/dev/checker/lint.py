"""Chooses the linters for each file and runs them in parallel."""

import subprocess
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from . import sources
from .cache import TidyCache
from .project import (
    BUILD_DIR,
    JOBS,
    LLVM_VERSION,
    SOURCE_DIR,
    Result,
    compile_commands,
    display_name,
    llvm_dir,
)

# Exploring paths through LLVM's or GoogleTest's headers takes minutes a file,
# so .clang-tidy leaves these out and only the other code gets them.
ANALYZER_CHECKS = ",".join(
    f"clang-analyzer-{group}.*" for group in ("core", "cplusplus", "deadcode", "unix")
)
# At its default depth the analyzer takes minutes on one file of templates.
ANALYZER_DEPTH = [
    f"--extra-arg={argument}"
    for argument in ("-Xclang", "-analyzer-config", "-Xclang", "max-nodes=4000")
]


@dataclass(frozen=True)
class Check:
    name: str
    command: list[str]
    # What clang-tidy parses. Other linters are too quick to need a cache.
    unit: Path | None = None


class Tidy:
    """Makes clang-tidy's command lines."""

    def __init__(self) -> None:
        entries = compile_commands()
        llvm_headers = str(llvm_dir("includedir"))
        self.built = {Path(entry["file"]).resolve() for entry in entries}
        self.built_folders = {path.parent for path in self.built if path.suffix != ".S"}
        self.llvm_folders = {
            Path(entry["file"]).resolve().parent
            for entry in entries
            if llvm_headers in entry["command"]
        }

    def command(self, path: Path) -> list[str]:
        config = f"--config-file={SOURCE_DIR}/.clang-tidy"
        command = ["clang-tidy-22", "--quiet", config]
        if path.parent not in self.llvm_folders and not sources.is_test(path):
            command += [f"--checks={ANALYZER_CHECKS}", *ANALYZER_DEPTH]
        # A file that CMake does not list borrows the flags of a neighbour.
        if path.parent in self.built_folders:
            return [*command, "-p", str(BUILD_DIR), str(path)]
        dialect = ["-std=gnu17"] if path.suffix == ".c" else ["-std=gnu++20"]
        if path.suffix == ".h":
            dialect.append("-xc++-header")
        parts = ("rt", "rdm", "utils/tmunit")
        headers = (SOURCE_DIR / part / "include" for part in parts)
        includes = (SOURCE_DIR, SOURCE_DIR / "rt", *headers, sources.SHARED_INPUTS)
        return [*command, str(path), "--", *dialect, *(f"-I{i}" for i in includes)]


def plan(files: list[Path], tidy_headers: set[Path]) -> Iterator[Check]:
    """Yields the checks of files. Only tidy_headers get a clang-tidy run of
    their own: other headers are checked as part of what includes them."""
    tidy = Tidy()
    typed_python = []
    for path in files:
        name = display_name(path)
        commands = []
        unit = None
        match sources.language(path):
            case "c" if path in tidy.built or not sources.needs_plugin(path):
                style = f"--style=file:{SOURCE_DIR}/.clang-format"
                commands.append(["clang-format-22", style, "-n", "-Werror", name])
                is_unit = path.suffix != ".h" or path in tidy_headers
                if is_unit and sources.is_one_valid_unit(path):
                    unit = path
            case "python":
                commands.append(["flake8", name])
                if not sources.is_test(path):
                    typed_python.append(name)
            case "shell":
                commands.append(["shellcheck", "--external-sources", name])
        yield from (Check(f"{command[0]} {name}", command) for command in commands)
        if unit:
            yield Check(f"clang-tidy-22 {name}", tidy.command(unit), unit)
    if typed_python:
        cache = f"--cache-dir={BUILD_DIR}/mypy-cache"
        yield Check("mypy", ["mypy", cache, *typed_python])


def run_check(cache: TidyCache, check: Check) -> tuple[Result, str]:
    def find_stamp() -> Path | None:
        return cache.stamp(check.unit, check.command) if check.unit else None

    if (stamp := find_stamp()) and stamp.exists():
        return Result(check.name, True), ""
    process = subprocess.run(
        check.command,
        cwd=SOURCE_DIR,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
    )
    passed = process.returncode == 0
    # After an edit during the run, nobody knows which version passed.
    if passed and stamp and stamp == find_stamp():
        stamp.parent.mkdir(exist_ok=True)
        stamp.touch()
    return Result(check.name, passed), process.stdout


def precompile_headers() -> Result:
    """clang-tidy reads them as the compiler does, also if nothing else is built."""
    files = (entry["file"] for entry in compile_commands())
    targets = [f"{file}^" for file in files if "/cmake_pch." in file]
    command = ["ninja", "--quiet", f"-j{JOBS}", *targets]
    status = subprocess.run(command, cwd=BUILD_DIR).returncode if targets else 0
    return Result("precompiled headers", status == 0)


def run(paths: list[Path]) -> list[Result]:
    # clang-tidy reads only the precompiled headers of its own version.
    if LLVM_VERSION != 22:
        return [Result("lint, which needs a build for LLVM 22", True, skipped=True)]
    roots = paths or [SOURCE_DIR]
    files = sorted({file for root in roots for file in sources.files_under(root)})
    if not (headers := precompile_headers()).passed:
        return [headers]
    results = []
    with ThreadPoolExecutor(JOBS) as pool:
        checks = plan(files, set(paths))
        for result, output in pool.map(partial(run_check, TidyCache()), checks):
            if not result.passed:
                print(f"FAIL: {result.name}\n{output}", flush=True)
            results.append(result)
    return results

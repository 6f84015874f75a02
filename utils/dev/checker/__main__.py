"""Runs the stages that utils/check asks for, and sums up."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

from . import lint, suites
from .project import BUILD_DIR, JOBS, LLVM_VERSION, OLD_BUILD_DIR, SOURCE_DIR, Result


def run_build(version: int, folder: Path, *options: str) -> bool:
    settings = {"TMDB_LLVM_VERSION": str(version), "TMDB_BUILD_DIR": str(folder)}
    command = [str(SOURCE_DIR / "utils" / "build"), *options]
    return subprocess.run(command, env=os.environ | settings).returncode == 0


def build(*options: str) -> list[Result]:
    passed = run_build(LLVM_VERSION, BUILD_DIR, "--with-tests", *options)
    return [Result("build", passed)]


def build_for_old_llvm() -> list[Result]:
    passed = run_build(19, OLD_BUILD_DIR, f"--plugin-for={BUILD_DIR}")
    return [Result("build for LLVM 19", passed)]


def build_without_debugging() -> list[Result]:
    """No test uses that runtime, so only this keeps it compiling. It compiles only the
    files that differ, and Begin.cpp includes the one header that does."""
    folder = str(BUILD_DIR / "without-debugging")
    configure = ["cmake", "-G", "Ninja", "-S", str(SOURCE_DIR), "-B", folder]
    configure += ["--log-level=WARNING", "-DTMDB_DEBUGGING=OFF", "-DTMDB_TESTS=OFF"]
    configure += ["-DCMAKE_CXX_FLAGS_RELEASE=-O0"]
    configure += [f"-DTMDB_LLVM_VERSION={LLVM_VERSION}"]
    make = ["ninja", "-C", folder, f"-j{JOBS}"]
    for source in sorted((SOURCE_DIR / "rt").rglob("*.cpp")):
        if "TMDB_WITHOUT_STATE" in source.read_text():
            make.append(f"{source}^")
    passed = all(subprocess.run(step).returncode == 0 for step in (configure, make))
    return [Result("build without debugging", passed)]


def timed(title: str, stage: Callable[[], list[Result]]) -> list[Result]:
    print(f"== {title}", flush=True)
    start = time.monotonic()
    results = stage()
    print(f"== {title} took {time.monotonic() - start:.0f} s", flush=True)
    return results


def run_stages(stage: str, paths: list[Path]) -> list[Result]:
    if stage == "lint":
        results = timed("configure", lambda: build("--configure-only"))
    else:
        results = timed("build", build)
    if stage in ("all", "test") and results[0].passed and suites.old_llvm_tests(paths):
        results += timed("build for LLVM 19", build_for_old_llvm)
    if stage == "all" and results[0].passed:
        results += timed("build without debugging", build_without_debugging)
    if not all(result.passed for result in results):
        return results
    if stage in ("all", "lint"):
        results += timed("lint", lambda: lint.run(paths))
    if stage in ("all", "test"):
        results += timed("test", lambda: suites.run(paths))
    return results


def main(stage: str, *names: str) -> int:
    paths = [Path(name).resolve() for name in names]
    for name, path in zip(names, paths):
        if not path.exists():
            print(f"error: {name}: no such file or folder", file=sys.stderr)
            return 2
        if stage == "test" and not suites.lit_path(path):
            print(f"error: {name}: not in test/ or docs/examples/", file=sys.stderr)
            return 2

    results = run_stages(stage, paths)
    failed = [result.name for result in results if not result.passed]
    skipped = [result.name for result in results if result.skipped]
    for outcome, listed in ("skipped", skipped), ("failed", failed):
        for name in listed:
            print(f"{outcome}: {name}")
    passed = len(results) - len(failed) - len(skipped)
    print(f"{passed} passed, {len(failed)} failed, {len(skipped)} skipped")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

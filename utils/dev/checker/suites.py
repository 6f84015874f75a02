"""Runs lit and collects the result of each test."""

import json
import subprocess
import tempfile
from pathlib import Path

from .project import (
    BUILD_DIR,
    JOBS,
    LLVM_VERSION,
    OLD_BUILD_DIR,
    SOURCE_DIR,
    Result,
    llvm_dir,
)

# The folders that hold tests, and where lit knows them.
SUITES = {
    SOURCE_DIR / "test": BUILD_DIR / "test",
    SOURCE_DIR / "docs" / "examples": BUILD_DIR / "test" / "examples",
}
# These run with LLVM 19 too, and these against the core alone.
COMPILER_TESTS = ("clang-plugin", "passes", "execution")
CORE_TESTS = ("execution", "rt", "libc", "cxx-library")
# Where Debian has it, from LLVM's bindir.
LIT = {22: "lit", 19: "../build/utils/lit/lit.py"}
NOT_RUN = ("UNSUPPORTED", "SKIPPED", "EXCLUDED")


def lit_path(path: Path) -> Path | None:
    """Returns lit's name for a test or folder, unless it is in no suite."""
    for source, build in SUITES.items():
        if path.is_relative_to(source):
            return build / path.relative_to(source)
    return None


def share_of(paths: list[Path], names: tuple[str, ...], suite: Path) -> list[Path]:
    """Returns lit's names, in a suite that repeats some folders of test/."""
    top = SOURCE_DIR / "test"
    return [
        suite / max(path, folder).relative_to(top)
        for path in paths or SUITES
        for folder in (top / name for name in names)
        if folder.exists()
        and (path.is_relative_to(folder) or folder.is_relative_to(path))
    ]


def old_llvm_tests(paths: list[Path]) -> list[Path]:
    if LLVM_VERSION == 19:
        return []
    return share_of(paths, COMPILER_TESTS, OLD_BUILD_DIR / "test")


def core_tests(paths: list[Path]) -> list[Path]:
    """lit runs what is named even if it is excluded, so only whole folders count."""
    suite = BUILD_DIR / "test" / "core"
    return [path for path in share_of(paths, CORE_TESTS, suite) if path.parent == suite]


def result_of(name: str, code: str) -> Result:
    skipped = code in NOT_RUN
    return Result(name, skipped or code == "PASS", skipped)


def run(paths: list[Path]) -> list[Result]:
    tests = [str(lit_path(path)) for path in paths or SUITES]
    tests += map(str, old_llvm_tests(paths) + core_tests(paths))
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "results.json")
        lit = [str(llvm_dir("bindir") / LIT[LLVM_VERSION]), "-sv"]
        lit += [f"-j{JOBS}", f"-o{report}"]
        status = subprocess.run([*lit, *tests]).returncode
        entries = json.loads(report.read_text())["tests"] if report.exists() else []
    results = [result_of(entry["name"], entry["code"]) for entry in entries]
    if status != 0 and all(result.passed for result in results):
        results.append(Result("lit", False))
    return results

"""Installs a release, uses it, upgrades it in place, and uses it again."""

import os
import re
import shutil
import subprocess
import sys
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from checker.project import BUILD_DIR, SOURCE_DIR

from . import examples, formats, releases
from .checks import Check

PRELUDE = Path(__file__).with_name("prelude.sh").read_text()
TIMEOUT_SECONDS = 180
ASKS_FOR_RECOMPILE = re.compile(r"version \d+ of tmdb's ABI.*recompile it")
Run = subprocess.CompletedProcess[str]


@dataclass
class Tally:
    counts: Counter[str] = field(default_factory=Counter)

    def add(self, outcome: str, name: str, details: list[str]) -> None:
        self.counts[outcome] += 1
        print(f"{outcome}: {name}", *details, sep="\n    ", flush=True)


class Upgrade:
    """The prefix keeps its place, so the run path of a program that the release
    built comes to lead to the checkout's runtime, as it does for a user."""

    def __init__(self, source: Path, work: Path, tally: Tally) -> None:
        self.source, self.work, self.tally = source, work, tally
        self.prefix = work / "prefix"
        self.expected: dict[Check, str] = {}

    def run(self, check: Check, script: str) -> Run:
        folder = self.work / re.sub(r"\W+", "-", check.name)
        folder.mkdir(exist_ok=True)
        # A recording holds the environment, and the user's options would interfere.
        environment = {
            "SOURCE": str(self.source),
            "PREFIX": str(self.prefix),
            "PATH": f"{self.prefix}/bin:{os.environ['PATH']}",
            "PKG_CONFIG_PATH": f"{self.prefix}/lib/pkgconfig",
            "HOME": str(folder),
        }
        limit = ["timeout", "--verbose", "--kill-after=5", str(TIMEOUT_SECONDS)]
        return subprocess.run(
            [*limit, "bash", "-c", PRELUDE + script],
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            text=True,
        )

    def use_release(self, build: Path, checks: list[Check]) -> None:
        for part in ("bin", "include", "lib", "share"):
            shutil.copytree(build / part, self.prefix / part)
        for check in checks:
            run = self.run(check, f"{check.build}\n{check.make}")
            if run.returncode == 0:
                run = self.run(check, check.reference or check.script)
            if run.returncode == 0:
                self.expected[check] = run.stdout
            else:
                self.tally.add("failed", f"{check.name}, with the release", ending(run))

    def use_checkout(self) -> None:
        shutil.rmtree(self.prefix)
        install = ["cmake", "--install", str(BUILD_DIR), "--prefix", str(self.prefix)]
        subprocess.run(install, stdout=subprocess.DEVNULL, check=True)
        for check in self.expected:
            self.judge(check, recompile=False)
            if check.build:
                self.judge(check, recompile=True)

    def judge(self, check: Check, recompile: bool) -> None:
        name, script = check.name, check.script
        if recompile:
            name += ", with its program recompiled"
            script = f"{check.build}\n{script}"
        run = self.run(check, script)
        if run.returncode:
            faults = ending(run)
        else:
            faults = check.differences(self.expected[check], run.stdout)[:20]
        request = ASKS_FOR_RECOMPILE.search(run.stderr)
        # Only a program that the release compiled has that excuse.
        if request and not recompile and (check.make or check.build):
            self.tally.add("skipped", name, [request[0]])
        else:
            self.tally.add("failed" if faults else "passed", name, faults)


def ending(run: Run) -> list[str]:
    return [*run.stderr.splitlines()[-15:], f"status {run.returncode}"]


def check_release(commit: str, build: Path | None, tally: Tally) -> None:
    folder = BUILD_DIR / "compatibility" / commit[:12]
    source, work = folder / "source", folder / "work"
    releases.unpack(commit, source)
    if not build:
        build = folder / "build"
        releases.build(source, build)
    for name in formats.unchecked_formats(source):
        tally.add("failed", name, ["compatibility/formats.py has no check of it"])

    shutil.rmtree(work, ignore_errors=True)
    upgrade = Upgrade(source, work, tally)
    checks = [*examples.checks(source), *formats.stored_files(), *formats.programs()]
    upgrade.use_release(build, checks)
    upgrade.use_checkout()
    print(f"The files of each check are in {work}.")


def main(latest_build: str | None = None) -> int:
    tally = Tally()
    try:
        releases.build(SOURCE_DIR, BUILD_DIR)
        for version, commit in releases.RELEASES.items():
            print(f"== upgrading from {version}", flush=True)
            is_latest = version == list(releases.RELEASES)[-1]
            given = Path(latest_build) if latest_build and is_latest else None
            check_release(commit, given, tally)
    except (subprocess.CalledProcessError, OSError) as error:
        tally.add("failed", "getting the builds", [str(error)])
    outcomes = ("passed", "failed", "skipped")
    print(", ".join(f"{tally.counts[outcome]} {outcome}" for outcome in outcomes))
    return 1 if tally.counts["failed"] else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))

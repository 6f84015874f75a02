"""Checks of what a release leaves with its users: stored files and programs."""

import re
from collections.abc import Iterator
from pathlib import Path

from .checks import Check

TRACED = "tmdb-clang -g -pthread -fplugin-arg-tmdb-trace"
PROBED = "tmdb-clang -g -pthread -fplugin-arg-tmdb-lockorder"
SPLIT = f'{TRACED} "$SOURCE"/test/schedule/Inputs/SplitSection.c -o split'
BANK = 'tmdb-clang -O2 -pthread "$SOURCE"/docs/examples/bank.c'
INVERTED = f'{PROBED} "$SOURCE"/test/lockorder/suppressions.c -o inverted'
ORDERED = '"$SOURCE"/test/schedule/interleave/Inputs'
INSPECTED = '"$SOURCE"/test/rdm/inspect/Inputs'
# These change with the program's layout, or from run to run.
PLACES = ("address", "offset", "object", "word", "lwp")
TIMES = ("seconds", "commits_per_second")

# How the release makes a file of each format, and the sample that it kept.
PROFILES = {
    "new": """tmdb-clang -O2 -g -pthread "$SOURCE"/docs/examples/prices.c -o prices
        tmdb profile -o stored -- ./prices""",
    "kept": 'cp "$SOURCE"/test/profile/Inputs/version-1.json stored',
}
RECORDINGS = {
    "new": """tmdb-clang -g -pthread "$SOURCE"/test/record/Inputs/Tickets.c -o tickets
        tmdb record -o stored -- ./tickets 200""",
    "kept": 'cp "$SOURCE"/test/record/Inputs/version1.recording stored',
}
SCHEDULES = {
    "new": "status 1 tmdb explore -o stored -- ./split",
    "kept": """sed '1,/^#--- version1/d; /^#---/,$d' \
        "$SOURCE"/test/schedule/replay.test > stored""",
}
TRACES = {
    "new": f"""{TRACED} "$SOURCE"/test/tmunit/model/Inputs/Walker.c -o walker
        tmunit trace -o stored -- ./walker 2 50""",
    "kept": 'cp "$SOURCE"/test/tmunit/model/Inputs/version-1.trace stored',
}
SPECIFICATIONS = {
    "new": TRACES["new"] + "\ntmunit model stored -o model.cfg",
    "kept": 'cp "$SOURCE"/test/tmunit/language/Inputs/version-1.cfg .',
    "the suite's": 'cp "$SOURCE"/utils/tmunit/suite/*.cfg .',
}


def stored_files() -> Iterator[Check]:
    """Each name starts with that of a format in docs/formats.md."""
    for origin, make in PROFILES.items():
        # Findings are the reader's opinion, and no part of the file.
        yield Check(
            f"Profile, {origin}",
            "tmdb report --json stored",
            make,
            is_json=True,
            varying=("findings",),
        )
        read = "tmdb report --trace stored"
        yield Check(f"Timeline, {origin}", read, make, is_json=True)
    for origin, make in RECORDINGS.items():
        yield Check(f"Recording, {origin}", "tmdb replay --list --no-run stored", make)
    yield Check(
        "Recording, replayed",
        """tmdb replay --list --aborts all stored 2>&1 | tee /dev/fd/2
        tmdb report stored | grep -o 'conflict on Next' | sort -u""",
        # The program keeps the runtime that recorded it.
        """cp -P "$PREFIX"/lib/libtmdb_rt.so* .
        clang-22 -fplugin="$PREFIX"/lib/tmdb.so -g -pthread -o tickets \
            "$SOURCE"/test/record/Inputs/Tickets.c -L. -ltmdb_rt -Wl,-rpath,"$PWD"
        tmdb record -o stored -- ./tickets 200""",
    )
    for origin, make in SCHEDULES.items():
        replay = """status 139 tmdb replay stored 2>&1 |
            tee /dev/fd/2 | grep -o 'SplitSection.c:[0-9]*'"""
        yield Check(f"Schedule, {origin}", replay, make, SPLIT)
    yield Check(
        "Order, kept",
        f"tmdb interleave -f {ORDERED}/version-1.schedule -- ./shapes",
        build=f"{TRACED} {ORDERED}/Shapes.c -o shapes",
    )
    for origin, make in TRACES.items():
        yield Check(f"Trace, {origin}", "tmunit model --keep-read-only stored", make)
    for origin, make in SPECIFICATIONS.items():
        # Without an STM a schedule has one outcome, though its checks may fail.
        run = """for file in *.cfg; do
            tmunit run "$file" --stm none --json || (($? == 1)); done"""
        yield Check(f"Specification, {origin}", run, make, is_json=True, varying=TIMES)
    yield from lock_files()


def lock_files() -> Iterator[Check]:
    report = """rm -f reports
        TMDB_OPTIONS=lock_continue=1:lock_json=reports:{} status 66 ./inverted
        cat reports"""
    suppress = 'cp "$SOURCE"/test/lockorder/Inputs/suppressions.txt .\n'
    scripts = {
        "Suppressions, kept": (
            suppress + report.format("lock_suppressions=suppressions.txt"),
            INVERTED,
        ),
        # tmdb reads none of these, but a user's scripts do.
        "Lock report": (report.format(""), INVERTED),
        "Lock views": (
            "TMDB_OPTIONS=lock_continue=1:lock_hang=1 "
            "./hung 'tmdb inspect $PPID locks --json > views' >&2\ncat views",
            f"{PROBED} {INSPECTED}/Deadlock.c -o hung",
        ),
        # Naming the algorithm keeps a change of the default out of the comparison.
        "Inspection": (
            "TMDB_OPTIONS=solo=0:reads=invisible "
            "./bank 'tmdb inspect $PPID --json > view' >&2\ncat view",
            f"tmdb-clang -g -pthread -D_GNU_SOURCE {INSPECTED}/{{Bank,Detail}}.c"
            " -ltm_db -o bank",
        ),
    }
    for name, (script, build) in scripts.items():
        yield Check(name, script, build=build, is_json=True, varying=PLACES)


def programs() -> Iterator[Check]:
    yield Check("program", "./bank", f"{BANK} -o bank")
    yield Check(
        "program under the tools",
        """tmdb profile -- ./bank
        tmdb record -- ./bank
        tmdb replay --quiet tmdb.recording
        tmdb gdb -nx -batch ./bank -ex 'break sumOfBalances' -ex run -ex 'tx list' |
            grep ' at bank.c:' >&2""",
        f"{BANK} -g -O0 -o bank",
    )
    yield Check("object file", "tmdb-clang -pthread bank.o\n./a.out", f"{BANK} -c")
    yield Check(
        "adapter for tmunit",
        "tmunit run version-1.cfg --stm ./none.so >&2",
        SPECIFICATIONS["kept"] + '\ncp "$PREFIX"/lib/tmunit/none.so .',
    )


def unchecked_formats(source: Path) -> list[str]:
    """Returns those in the release's table of formats that have no check."""
    table = (source / "docs" / "formats.md").read_text().partition("\n## ")[0]
    checked = {check.name.partition(",")[0] for check in stored_files()}
    listed = re.findall(r"(?m)^\| \[(.*?)\]", table)
    return [name for name in listed if name not in checked]

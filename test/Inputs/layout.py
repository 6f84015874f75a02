"""Checks a source tree's layers: what each folder includes, and what it says."""

import graphlib
import re
import sys
from pathlib import Path

ABI = "rt/include/tmdb/abi/"
AREAS = "rt/include/tmdb/areas/"
DEBUG = "rt/include/tmdb/debug/"
TM_DB = "rdm/include/"
REPORTS = "rdm/reports/"
COMMON = "utils/common/"
BASE = [ABI, "rt/platform/", "rt/support/"]
LIBITM = "rt/include/libitm.h"
CORE = [*BASE, "rt/core/", LIBITM, "rt/include/tmdb/tmdb.h"]
TOOL = [*BASE, "rt/core/Seam.h", "rt/tools/common/", AREAS, DEBUG, TM_DB]
# A file follows the longest folder that it is in, and may always use that one.
# Each folder in rt/tools/ counts as listed, with the rule for a tool.
MAY_USE = {
    "clang-plugin/": ["passes/", ABI],
    "passes/": [ABI],
    "rt/include/": [],
    ABI: [],
    AREAS: [ABI],
    DEBUG: [ABI, TM_DB],
    "rt/platform/": [ABI],
    "rt/support/": BASE,
    "rt/core/": [*BASE, LIBITM],
    "rt/lib/": [*CORE, "rt/include/tmdb/tx_exception.h"],
    "rt/api/": [*CORE, "rt/lib/"],
    "rt/itm/": [*CORE, "rt/lib/"],
    "rt/tools/": ["rt/core/Startup.h", "lockorder/Options.h"],
    "lockorder/": [*TOOL, "rt/include/tmdb/locks.h"],
    # The module holds these too, so they may not touch the runtime's state.
    "lockorder/views/": ["rt/support/", ABI, DEBUG, AREAS + "Frames.h"],
    TM_DB: [],
    "rdm/libtm_db/": [TM_DB],
    "rdm/modules/": [TM_DB, ABI, DEBUG, "lockorder/views/"],
    REPORTS: [TM_DB, ABI, AREAS],
    "rdm/commands/": [TM_DB, ABI, AREAS, REPORTS],
    "utils/dev/benchmark/": ["rt/include/", "utils/tmunit/include/"],
    COMMON: [ABI, REPORTS],
    "utils/tmdb/": [TM_DB, ABI, AREAS, REPORTS, COMMON],
    "utils/tmunit/": [
        "rt/include/",
        REPORTS + "Text.h",
        COMMON,
    ],
    "utils/wrapper/linker/": ["passes/", "utils/wrapper/Execute.h", ABI],
    # Under -E the plugin does not run, so the wrappers define its macro.
    "utils/wrapper/": ["clang-plugin/FeatureMacro.h", "passes/LLVMVersions.h"],
}
RUNTIME = ("rt/", "lockorder/")
# What a line may not say: where, except where, the pattern, and why not.
FORBIDDEN = [
    (
        "rt/core/",
        (),
        r"(?i)debug|profil|recorde[rd]|recording|replay|schedul|history|explor"
        r"|\block.?order|sections::|tmunit|tsan",
        "the core names no tool",
    ),
    (
        ("rt/tools/", "lockorder/"),
        (),
        r"currentThread\(|__tmdb_thread",
        "a tool only reads descriptors, through ownThread",
    ),
    (
        RUNTIME,
        "rt/platform/",
        r"\b__atomic_|\b__sync_",
        "atomic accesses go through platform/Atomic.h",
    ),
    (
        RUNTIME,
        "rt/platform/",
        r"__asm__ volatile|ia32|(?i:x86_64)|intrin\.h|systemCall|<linux/|/proc/"
        r"|\b__data\.",
        "that belongs in rt/platform/",
    ),
    (
        RUNTIME,
        # The recorder has a table of them all.
        ("rt/platform/", "rt/tools/record/"),
        r"\bSYS_",
        "that belongs in rt/platform/",
    ),
]
SEARCHED = ["", "rt", "rt/include", TM_DB, "utils/tmunit/include"]
INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)')


def rule_of(name):
    if tool := re.match(r"rt/tools/\w+/", name):
        return tool[0], TOOL
    own = max(filter(name.startswith, MAY_USE), key=len, default=None)
    return own, MAY_USE.get(own)


def folder_of(name):
    """Every folder of the runtime is a layer. Elsewhere, those with a rule are."""
    return f"{Path(name).parent}/" if name.startswith(RUNTIME) else rule_of(name)[0]


def faults_of(root, source, uses):
    name = source.relative_to(root).as_posix()
    own, allowed = rule_of(name)
    if own is None:
        yield f"{name}: its folder has no rule"
        return
    for number, line in enumerate(source.read_text().splitlines(), 1):
        for inside, outside, pattern, why in FORBIDDEN:
            if name.startswith(inside) and not name.startswith(outside):
                if found := re.search(pattern, line):
                    yield f"{name}:{number}: '{found[0]}': {why}"
        if not (include := INCLUDE.match(line)):
            continue
        folders = [source.parent, *(root / each for each in SEARCHED)]
        paths = (folder / include[1] for folder in folders)
        # What is not in the tree is the system's, LLVM's or generated.
        if header := next(filter(Path.is_file, paths), None):
            used = header.resolve().relative_to(root).as_posix()
            if not used.startswith((own, *allowed)):
                yield f"{name}:{number}: {own} may not use {used}"
            elif folder_of(used) != folder_of(name):
                uses.add(folder_of(name), folder_of(used))


def main():
    root = Path(sys.argv[1]).resolve()
    uses = graphlib.TopologicalSorter()
    faults = [
        fault
        for top in sorted({folder.split("/")[0] for folder in MAY_USE})
        for source in sorted((root / top).rglob("*"))
        if source.suffix in (".c", ".cpp", ".h", ".def", ".S")
        for fault in faults_of(root, source, uses)
    ]
    try:
        uses.prepare()
    except graphlib.CycleError as cycle:
        faults.append("a cycle of folders: " + " <- ".join(cycle.args[1]))
    sys.exit("\n".join(faults) or 0)


main()

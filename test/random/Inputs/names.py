"""Checks that programs with no block compile the same with the plugin as without."""

import argparse
import subprocess
import sys
from pathlib import Path

import name_grammar

# Otherwise the object also has the embedded code.
STRICT = "-fplugin-arg-tmdb-strict"
# Each word that the plugin reacts to, other than those reserved to the compiler.
WORDS = """synchronized atomic atomic_commit atomic_noexcept atomic_cancel
transaction_safe transaction_safe_dynamic transaction_pure transaction_wrap
tmdb gnu relaxed outer""".split()
# Each file takes the next of these, in turn.
BUILDS = [
    ("cpp", ["-std=gnu++23"]),
    ("cpp", ["-std=gnu++23", "-g", "-fopenmp"]),
    ("cpp", ["-std=gnu++23", "-O1"]),
    ("c", ["-std=gnu17", "-g", "-fopenmp"]),
]


def compile_file(path, flags):
    command = ["clang", "-Wall", "-fno-caret-diagnostics", "-c", "-o-", *flags, path]
    return subprocess.run(command, capture_output=True)


def errors(run):
    lines = run.stderr.decode(errors="replace").splitlines()
    return "\n".join(line for line in lines if "error" in line)


def find_fault(path, flags, plugin):
    plain = compile_file(path, flags)
    if plain.returncode:
        return f"the generator made an invalid program\n{errors(plain)}"
    ours = compile_file(path, [*flags, f"-fplugin={plugin}", STRICT])
    if ours.returncode:
        return f"the plugin refuses it\n{errors(ours)}"
    if ours.stdout != plain.stdout:
        return "the objects differ"
    if ours.stderr != plain.stderr:
        return "the warnings differ"
    return None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plugin")
    parser.add_argument("folder", type=Path, help="keeps the files that fail")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--files", type=int, default=2 * len(BUILDS))
    arguments = parser.parse_args()

    arguments.folder.mkdir(parents=True, exist_ok=True)
    failed = 0
    for seed in range(arguments.first, arguments.first + arguments.files):
        suffix, flags = BUILDS[seed % len(BUILDS)]
        path = arguments.folder / f"seed{seed}.{suffix}"
        path.write_text(name_grammar.source(seed, WORDS, suffix == "cpp"))
        if fault := find_fault(path, flags, arguments.plugin):
            print(f"{path} with {' '.join(flags)}: {fault}", file=sys.stderr)
            failed += 1
        else:
            path.unlink()
    if failed:
        sys.exit(f"{failed} of {arguments.files} files differ")
    print(arguments.files * len(WORDS), "programs agree")


if __name__ == "__main__":
    main()

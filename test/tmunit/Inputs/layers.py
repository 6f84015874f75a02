"""Reads `llvm-nm -A -P -g ARCHIVE`, and fails if the archive's objects call each
other in a cycle or share a variable."""

import graphlib
import re
import sys

SYMBOL = re.compile(r".*\[(.+)\.o\]: (\S+) (\w)")


def main():
    symbols = [found.groups() for found in map(SYMBOL.match, sys.stdin) if found]
    homes = {name: file for file, name, kind in symbols if kind != "U"}
    faults = [
        f"{file} exports the variable {name}"
        for file, name, kind in symbols
        if kind in "BCD"
    ]
    calls = graphlib.TopologicalSorter()
    for file, name, kind in symbols:
        if kind == "U" and name in homes:
            calls.add(file, homes[name])
    try:
        print("from the lowest up:", *calls.static_order())
    except graphlib.CycleError as cycle:
        faults.append("a cycle of files: " + " <- ".join(cycle.args[1]))
    sys.exit("\n".join(faults) or 0)


main()

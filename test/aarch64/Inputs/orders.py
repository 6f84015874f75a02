"""Usage: orders.py PROGRAM CPU

Traces Scenes.cpp under qemu, and cuts out the instructions between the accesses
that docs/internals/algorithms.md needs in order. Spin then tries each pair of
such stretches on Reordering.pml: as they are, and with each kind of order weakened.
"""

import itertools
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

# For each thread: the scene, its earlier access and its later one.
LOCK_THEN_LOOK = "Write: store record, load reader"
UNLOCK = "Write: store more-data, store record"
AWAIT = "Write: load reader, store private"
PAIRS = {
    "inline read begins": ("Inline: store reader, load record", LOCK_THEN_LOOK),
    "run begins": ("Run: store reader, load record", LOCK_THEN_LOOK),
    "serial lock": (
        "Inline: store reader, load serial",
        "Alone: store serial, load writer",
    ),
    "slot": ("Join: store slot, load record", "Write: store record, load slot"),
    "telling": ("Write: store reader-clock, load writer-clock",) * 2,
    "inline read": (
        "Inline: load data, load record",
        "Write: store record, store data",
    ),
    "run": ("Run: load data, load record", "Write: store record, store data"),
    "inline write": (
        "Inline: load data, load record",
        "Write: store record, store more-data",
    ),
    "unlock, then mark": (UNLOCK, "Join: load record, load data"),
    "unlock, then lock": (UNLOCK, "Write: load record, load data"),
    "undo": ("Cancel: store data, store record", "Join: load record, load data"),
    "check": (
        "Write: store record, store reader-clock",
        "Told: load reader-clock, load record",
    ),
    "privatize after a read": ("Inline: load data, store reader", AWAIT),
    "privatize after a run": ("Run: load data, store reader", AWAIT),
    "after a serial block": (
        "Alone: store private, store serial",
        "Inline: load serial, load data",
    ),
}

# What each kind of step becomes. None drops it.
WEAKENINGS: dict[str, dict[str, str | None]] = {
    "": {},
    "ldapr": {"Acquire": "WeakAcquire"},
    "ldr": {"Acquire": "Load", "WeakAcquire": "Load"},
    "str": {"Release": "Store"},
    "ldr-and-no-dmb": {"Acquire": "Load", "WeakAcquire": "Load", "LoadFence": None},
}
ACCESS_OF = {
    "Load": "load",
    "WeakAcquire": "load",
    "Acquire": "load",
    "Store": "store",
    "Release": "store",
}
UPDATE = re.compile(r"(?:cas|swp|ld(?:add|clr|set|eor))(a?)(l?)[bh]?$")
OPERAND = re.compile(
    r"\[(\w+)(?:, #(-?\w+)|, ([xw]\d+)(?:, \w+(?: #(\d+))?)?)?\]",
)


class Step(NamedTuple):
    kind: str
    place: str
    function: str


def output_of(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def kinds_of(mnemonic: str, operands: str) -> list[str]:
    """An update is a load and a store, which a later step may come between."""
    if update := UPDATE.match(mnemonic):
        acquires = update[1] and "zr, [" not in operands
        return ["Acquire" if acquires else "Load", "Release" if update[2] else "Store"]
    if mnemonic == "dmb":
        return {"ish": ["Fence"], "ishld": ["LoadFence"]}.get(operands, [])
    for starts, kind in [
        (("ldapr", "ldapur"), "WeakAcquire"),
        (("ldar", "ldax"), "Acquire"),
        (("ld",), "Load"),
        (("stl",), "Release"),
        (("st",), "Store"),
    ]:
        if mnemonic.startswith(starts):
            return [kind]
    return []


def disassemble(program: str) -> dict[int, tuple[str, str, str]]:
    """Gives each instruction's function, mnemonic and operands."""
    code, function = {}, ""
    listing = output_of("llvm-objdump", "-dC", "--no-show-raw-insn", program)
    for line in listing.splitlines():
        if label := re.match(r"\w+ <(.*)>:$", line):
            function = label[1]
        elif parts := re.match(r" *(\w+):\s+(\S+)\s*(.*)", line):
            code[int(parts[1], 16)] = (function, parts[2], parts[3])
    return code


def address_of(operands: str, registers: dict[str, str]) -> int | None:
    def value(name: str) -> int:
        whole = int(registers["SP" if name == "sp" else f"X{name[1:]:0>2}"], 16)
        return whole % 2**32 if name[0] == "w" else whole

    if not (parts := OPERAND.search(operands)):
        return None
    base, offset, index, shift = parts.groups()
    scaled = value(index) << int(shift or 0) if index else 0
    return (value(base) + int(offset or "0", 0) + scaled) % 2**64


def trace(program: str, processor: str) -> dict[str, list[Step]]:
    code = disassemble(program)
    is_new = "one-insn-per-tb" in output_of("qemu-aarch64", "-h")
    printed = output_of(
        *("qemu-aarch64", "-cpu", processor, "-E", "TMDB_OPTIONS=solo=0"),
        "-one-insn-per-tb" if is_new else "-singlestep",
        *("-d", "cpu,nochain,tid", "-D", "trace.%d"),
        *("-dfilter", f"{min(code):#x}..{max(code):#x}", program),
    )
    places = {int(b, 16): a for a, b in map(str.split, printed.splitlines())}
    scenes: dict[str, list[Step]] = {}
    for log in Path().glob("trace.*"):
        steps: list[Step] = []
        for state in log.read_text().split(" PC=")[1:]:
            function, mnemonic, operands = code[int(state[:16], 16)]
            if not (kinds := kinds_of(mnemonic, operands)):
                continue
            registers = dict(re.findall(r"(X\d\d|SP)=(\w+)", state))
            place = places.get(address_of(operands, registers) or 0, "")
            if place.startswith("scene:"):
                steps = scenes[place.removeprefix("scene:")] = []
            steps += (Step(kind, place, function) for kind in kinds)
        log.unlink()
    return scenes


def cut(scenes: dict[str, list[Step]], wanted: str) -> list[Step]:
    """Returns the first and shortest stretch between the two accesses."""
    scene, first, last = re.split(r"[:,] ", wanted)
    start = None
    for index, step in enumerate(scenes[scene]):
        access = f"{ACCESS_OF.get(step.kind)} {step.place}"
        if access == last and start is not None:
            return scenes[scene][start:][: index - start + 1]
        if access == first:
            start = index
    sys.exit(f"the trace lacks '{wanted}'")


def weaken(steps: list[Step], changes: dict[str, str | None]) -> list[str]:
    """Also drops the steps that can hold none back, and repetitions."""
    first, *between, last = (changes.get(step.kind, step.kind) for step in steps)
    ordering = (kind for kind in between if kind not in ("Load", "Store", None))
    shortened = (kind for kind, _ in itertools.groupby(ordering))
    return [str(kind) for kind in (first, *shortened, last)]


def choices(cases: list[list[list[str]]]) -> Iterator[str]:
    for number, threads in enumerate(cases):
        yield f":: d_step {{ Case = {number};"
        for thread, kinds in enumerate(threads):
            yield f"Threads[{thread}].Count = {len(kinds)};"
            for index, kind in enumerate(kinds):
                yield f"Threads[{thread}].Steps[{index}] = {kind};"
        yield "}"


def find_cycles(cases: list[list[list[str]]]) -> set[int]:
    Path("Cases.h").write_text(
        "\n".join(["inline chooseCase() { if", *choices(cases), "fi }\n"])
    )
    output_of("spin", "-a", "-E-I.", str(Path(__file__).with_name("Reordering.pml")))
    output_of("clang", "-w", "-DSAFETY", "-DNOREDUCE", "pan.c", "-o", "pan")
    verdict = output_of("./pan", "-w20")
    if "errors: 0" not in verdict or "too small" in verdict:
        sys.exit(verdict)
    return set(map(int, re.findall(r"^cycle (\d+)", verdict, re.MULTILINE)))


def main() -> None:
    scenes = trace(*sys.argv[1:])
    pairs = {name: [cut(scenes, half) for half in pair] for name, pair in PAIRS.items()}
    names = list(itertools.product(pairs, WEAKENINGS))
    cases = [[weaken(half, WEAKENINGS[b]) for half in pairs[a]] for a, b in names]
    broken = [names[number] for number in sorted(find_cycles(cases))]
    for name, halves in pairs.items():
        ways = " ".join(way for pair, way in broken if pair == name)
        print(f"{name}:", "FAILS" if (name, "") in broken else f"fails only by {ways}")
        for half in halves:
            print(" ", *weaken(half, {}), "ending in", half[-1].function)


main()

"""Answers the library's requests from gdb."""

import re
from collections.abc import Callable
from itertools import islice
from typing import Any

import gdb
from tmdb_gdb_moves import Move, has_ide, output_of, stack
from tmdb_gdb_values import GdbValues
from tmdb_host import File, Frame, Process

POSITION_DEPENDENT = b"\2\0"  # ELF's ET_EXEC


def describe(frame: Any) -> Frame:
    place = frame.find_sal()
    path = place.symtab.filename if place.symtab else ""
    return {
        "function": frame.name() or "",
        "module": gdb.solib_name(frame.pc()) or "",
        "sp": int(frame.read_register("sp")),
        "line": f"{path.rpartition('/')[2]}:{place.line}",
        "path": path,
    }


def heading_of(stop: Any) -> str | None:
    """What to print before the location of a stop that concerns the user. None for any
    other stop."""
    if isinstance(stop, gdb.SignalEvent):  # type: ignore[attr-defined]
        return ""
    for hit in getattr(stop, "breakpoints", []):
        if hit.visible:
            kind = "Watchpoint" if hit.expression else "Breakpoint"
            return f"\n{kind} {hit.number}, "
    return None


class StoreWatchpoint(gdb.Breakpoint):
    def __init__(self, address: int, size: int, tell: Callable[[int], bool]) -> None:
        self.address, self.tell = address, tell
        with gdb.with_parameter("language", "c"):
            place = f"*(char (*)[{size}]) {address}"
            super().__init__(place, gdb.BP_WATCHPOINT, gdb.WP_WRITE, internal=True)
        self.silent = True

    def stop(self) -> bool:
        return bool(self.tell(self.address))


class GdbHost(GdbValues):
    # The glue sets this. It takes an address, and returns whether to stop.
    on_store: Callable[[int], bool]

    def __init__(self) -> None:
        super().__init__()
        # The addresses of symbols, by process and name, until the loaded files change.
        self.addresses: dict[tuple[int, str], int] = {}
        self.watchpoints: dict[int, StoreWatchpoint] = {}
        self.move_under_way: Move | None = None
        # Whether gdb is about to print the stop itself.
        self.leaves_location_to_gdb = False
        # Set while we write, since gdb reports our changes to memory as it does the
        # user's.
        self.is_writing = False

    def lookup(self, symbol: str) -> int:
        """Finds a symbol's address, and caches it.

        This also runs while gdb prints a value. Changing the language then would make
        gdb send an IDE a notice in the middle of its reply. The cache avoids that,
        since the symbols have been looked up by then.
        """
        key = gdb.selected_inferior().pid, symbol
        if key not in self.addresses:
            with gdb.with_parameter("language", "c"):
                self.addresses[key] = int(gdb.parse_and_eval(f"&'{symbol}'"))
        return self.addresses[key]

    def read(self, address: int, size: int) -> bytes:
        return bytes(gdb.selected_inferior().read_memory(address, size))

    def write(self, address: int, data: bytes) -> None:
        self.is_writing = True
        try:
            gdb.selected_inferior().write_memory(address, data)
        finally:
            self.is_writing = False

    def process(self) -> Process:
        inferior: Any = gdb.selected_inferior()
        return {
            "id": inferior.pid,
            "live": inferior.connection.type != "core",
            "lwp": gdb.selected_thread().ptid[1] or inferior.pid,
        }

    def files(self) -> list[File]:
        starts: dict[str, int] = {}
        for start, path in re.findall(
            r"^ *(0x\w+) +\w+ +\w+ +0x0 +(?:[-rwxps]{4} +)?(/.*?) *$",
            output_of("info proc mappings"),
            re.MULTILINE,
        ):
            starts.setdefault(path, int(start, 16))
        found: list[File] = []
        for path, start in starts.items():
            try:
                header = self.read(start, 18)
            except gdb.error:
                continue
            if header.startswith(b"\x7fELF"):
                fixed = header.endswith(POSITION_DEPENDENT)
                found.append({"path": path, "bias": 0 if fixed else start})
        return found

    def frames(self, limit: int) -> list[Frame]:
        return [describe(frame) for frame in islice(stack(), limit)]

    def select(self, lwp: int, frame: int) -> None:
        for thread in gdb.selected_inferior().threads():
            if thread.ptid[1] == lwp:
                thread.switch()
                next(islice(stack(), frame, None)).select()

    def print(self, text: str) -> None:
        gdb.write(text)

    def show_location(self) -> None:
        if not self.leaves_location_to_gdb:
            gdb.execute("frame")

    def resume(
        self, motion: str, alone: bool, goal: int, milliseconds: int, early: bool
    ) -> str:
        stops: list[Any] = []

        def note(event: Any) -> None:
            stops.append(heading_of(event))

        move = Move(motion, alone, goal, milliseconds)
        gdb.events.stop.connect(note)
        self.busy = True
        try:
            if early and has_ide():
                output_of(f"{move.command} &")
                self.move_under_way = move
                return "under-way"
            with gdb.with_parameter("suppress-cli-notifications", True):
                output_of(move.command)
        finally:
            self.busy = False
            gdb.events.stop.disconnect(note)
            outcome = "" if self.move_under_way else move.end(stops != [None])
        if not gdb.selected_inferior().pid:
            return "disturbed"
        if outcome == "disturbed":
            gdb.write("".join(each or "" for each in stops))
            self.show_location()
        return outcome

    def watch_stores(self, address: int, size: int) -> None:
        self.watchpoints[address] = StoreWatchpoint(address, size, self.on_store)

    def unwatch_stores(self, address: int) -> None:
        self.watchpoints.pop(address).delete()

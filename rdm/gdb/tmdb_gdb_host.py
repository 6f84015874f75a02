"""Answers the library's requests from gdb."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import gdb
from tmdb_gdb_values import GdbValues
from tmdb_host import File, Frame, Process

POSITION_DEPENDENT = b"\2\0"  # ELF's ET_EXEC


def output_of(command: str) -> str:
    return str(gdb.execute(command, to_string=True))


def stack() -> Iterator[Any]:
    frame: Any = gdb.newest_frame()
    while frame:
        yield frame
        frame = frame.older()


def describe(frame: Any) -> Frame:
    place = frame.find_sal()
    file = place.symtab.filename.rpartition("/")[2] if place.symtab else ""
    return {
        "function": frame.name() or "",
        "module": gdb.solib_name(frame.pc()) or "",
        "sp": int(frame.read_register("sp")),
        "line": f"{file}:{place.line}",
    }


def heading_of(stop: Any) -> str | None:
    """What to say of a stop that concerns the user."""
    if isinstance(stop, gdb.SignalEvent):  # type: ignore[attr-defined]
        return ""
    for hit in getattr(stop, "breakpoints", []):
        if hit.visible:
            kind = "Watchpoint" if hit.expression else "Breakpoint"
            return f"\n{kind} {hit.number}, "
    return None


class GdbHost(GdbValues):
    def lookup(self, symbol: str) -> int:
        with gdb.with_parameter("language", "c"):
            return int(gdb.parse_and_eval(f"&'{symbol}'"))

    def read(self, address: int, size: int) -> bytes:
        return bytes(gdb.selected_inferior().read_memory(address, size))

    def write(self, address: int, data: bytes) -> None:
        gdb.selected_inferior().write_memory(address, data)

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

    def functions_on_line(self) -> list[str]:
        here: Any = gdb.newest_frame().find_sal()
        found = []
        for entry in here.symtab.linetable().line(here.line) or ():
            scope: Any = gdb.block_for_pc(entry.pc)
            while scope and not scope.function:
                scope = scope.superblock
            if not scope or scope.function.line >= here.line:
                continue
            if gdb.find_pc_line(scope.end - 1).line == here.line:
                found.append(scope.function.name)
        return found

    def select(self, lwp: int, frame: int) -> None:
        for thread in gdb.selected_inferior().threads():
            if thread.ptid[1] == lwp:
                thread.switch()
                next(islice(stack(), frame, None)).select()

    def print(self, text: str) -> None:
        gdb.write(text)

    def show_location(self) -> None:
        gdb.execute("frame")

    def resume(self, motion: str, alone: bool, goal: int) -> bool:
        command = {"instruction": "stepi", "to-frame": "finish"}.get(motion, motion)
        next(islice(stack(), goal - 1 if motion == "to-frame" else 0, None)).select()
        destination = None
        if motion == "to-address":
            destination = gdb.Breakpoint(f"*{goal}", internal=True)
            destination.thread = gdb.selected_thread().global_num
            command = "continue"
        if alone:
            command = f"with scheduler-locking on -- {command}"

        stops: list[str | None] = []

        def note(event: Any) -> None:
            stops.append(heading_of(event))

        gdb.events.stop.connect(note)
        self.busy = True
        try:
            with gdb.with_parameter("suppress-cli-notifications", True):
                output_of(command)
        finally:
            self.busy = False
            gdb.events.stop.disconnect(note)
            if destination:
                destination.delete()
        if not gdb.selected_inferior().pid:
            return False
        for heading in stops:
            if heading is not None:
                gdb.write(heading)
                self.show_location()
        return stops == [None]

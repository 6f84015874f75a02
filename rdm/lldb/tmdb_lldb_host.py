"""Answers the library's requests from lldb."""

import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path
from typing import Any

import lldb  # type: ignore[import]
import tmdb_lldb_plan
from tmdb_host import Failure, File, Frame, Process
from tmdb_lldb_values import LldbValues, check

INTERNAL = "tmdb"  # The name of our breakpoint.
PAGE_SIZE = 4096
# Reads of at least this size bypass lldb. They are only ever of data, such as logs, so
# it does not matter that lldb would hide its breakpoints in code.
LARGE_READ = 16 * PAGE_SIZE
HAS_IDE = Path("/proc/self/exe").resolve().name.startswith("lldb-dap")
QUIET_STOPS = (
    lldb.eStopReasonNone,
    lldb.eStopReasonTrace,
    lldb.eStopReasonPlanComplete,
)


def describe(frame: Any) -> Frame:
    place = frame.GetLineEntry()
    return {
        "function": frame.GetFunctionName() or "",
        "module": frame.GetModule().GetFileSpec().fullpath or "",
        "sp": frame.GetSP(),
        "line": f"{place.file.basename or ''}:{place.line}",
        "path": place.file.fullpath or "",
    }


def read_directly(process: Any, address: int, size: int) -> bytes:
    """Reads through /proc, since lldb is several times slower and keeps a copy. The
    result is empty unless the process is on this machine and we may read it."""
    folder = Path(f"/proc/{process.GetProcessID()}")
    program = process.GetTarget().GetExecutable().fullpath
    if not program or process.GetCoreFile().IsValid():
        return b""
    with suppress(OSError, OverflowError):
        is_stopped = "tracing stop" in (folder / "status").read_text(errors="replace")
        if is_stopped and (folder / "exe").samefile(program):
            with open(folder / "mem", "rb", buffering=0) as memory:
                return os.pread(memory.fileno(), size, address)
    return b""


class LldbHost(LldbValues):
    def __init__(self) -> None:
        super().__init__()
        # lldb's watchpoints for `tx watch`, by address.
        self.watchpoints: dict[int, Any] = {}
        # lldb's stop hook cannot resume the program, so there a move is only queued.
        self.queues_moves = self.has_queued = False
        # Whether resume is waiting for a move.
        self.is_moving = False

    @contextmanager
    def acting_on(self, thread: Any) -> Iterator[None]:
        """Makes the library take this thread for the selected one, for a while."""
        earlier, self.acting_thread = self.acting_thread, thread
        try:
            yield
        finally:
            self.acting_thread = earlier

    def run(self, command: str, *context: Any) -> str:
        result = lldb.SBCommandReturnObject()
        self.debugger.GetCommandInterpreter().HandleCommand(command, *context, result)
        if not result.Succeeded():
            raise Failure((result.GetError() or "").removeprefix("error: "))
        return result.GetOutput() or ""

    def forget_hidden_frames(self) -> None:
        """Makes lldb ask again which frames to hide. It would keep each answer for as
        long as the frame lasts, but forgets them when a recognizer is enabled."""
        listing = self.run("frame recognizer list")
        for number in re.findall(r"^(\d+): tmdb_lldb\.", listing, re.MULTILINE):
            self.run(f"frame recognizer enable {number}")

    def set_stop_hook(self, action: str) -> None:
        for entry in self.run("target stop-hook list").split("Hook: "):
            if "tmdb_lldb." in entry:
                self.run(f"target stop-hook {action} {entry.split()[0]}")

    def lookup(self, symbol: str) -> int:
        target = self.inferior().GetTarget()
        for found in target.FindSymbols(symbol):
            address = found.symbol.GetStartAddress().GetLoadAddress(target)
            is_stub = found.symbol.GetType() == lldb.eSymbolTypeTrampoline
            if address != lldb.LLDB_INVALID_ADDRESS and not is_stub:
                return int(address)
        raise Failure(f"no symbol {symbol}")

    def read(self, address: int, size: int) -> bytes:
        process, error = self.inferior(), lldb.SBError()
        data = read_directly(process, address, size) if size >= LARGE_READ else b""
        data = data or bytes(process.ReadMemory(address, size, error) or b"")
        # A core file leaves out what the program's files hold. lldb reads those
        # a section at a time, and not the padding in between.
        target = process.GetTarget()
        while len(data) < size:
            start = address + len(data)
            place = target.ResolveLoadAddress(start)
            part = target.ReadMemory(place, size - len(data), error)
            if not part and not (data and start % PAGE_SIZE):
                raise Failure(f"cannot read {start:#x}")
            data += part or b"\0"
        return data

    def write(self, address: int, data: bytes) -> None:
        error = lldb.SBError()
        self.inferior().WriteMemory(address, data, error)
        check(error)

    def process(self) -> Process:
        process = self.inferior()
        if not self.acting_thread and not process.is_stopped:
            raise Failure("no stopped process")
        return {
            "id": process.GetProcessID() or 1,
            "live": not process.GetCoreFile().IsValid(),
            "lwp": self.thread().GetThreadID(),
        }

    def files(self) -> list[File]:
        target = self.inferior().GetTarget()
        found: list[File] = []
        for module in target.modules:
            header = module.GetObjectFileHeaderAddress()
            start = header.GetLoadAddress(target)
            if start != lldb.LLDB_INVALID_ADDRESS:
                bias = start - header.GetFileAddress()
                found.append({"path": module.file.fullpath, "bias": bias})
        return found

    def frames(self, limit: int) -> list[Frame]:
        frames = map(self.thread().GetFrameAtIndex, range(limit))
        return [describe(frame) for frame in takewhile(bool, frames)]

    def select(self, lwp: int, frame: int) -> None:
        if self.inferior().SetSelectedThreadByID(lwp):
            self.thread().SetSelectedFrame(frame)

    def print(self, text: str) -> None:
        if self.output is not None:
            self.output.Print(text)
        else:
            stream = self.debugger.GetOutputFile()
            stream.Write(text.encode())
            stream.Flush()

    def show_location(self) -> None:
        # After a stop hook, lldb does this itself.
        if not isinstance(self.output, lldb.SBStream):
            # The running command's own context may be of an earlier process.
            frame = self.thread().selected_frame
            context = lldb.SBExecutionContext(frame)
            self.print(self.run(f"frame select {frame.idx}", context))

    def concerns_user(self, thread: Any) -> bool:
        if thread.stop_reason == lldb.eStopReasonWatchpoint:
            ours = (each.GetID() for each in self.watchpoints.values())
            return thread.GetStopReasonDataAtIndex(0) not in ours
        if thread.stop_reason != lldb.eStopReasonBreakpoint:
            return thread.stop_reason not in QUIET_STOPS
        target = thread.GetProcess().GetTarget()
        hit = (
            target.FindBreakpointByID(thread.GetStopReasonDataAtIndex(index))
            for index in range(0, thread.GetStopReasonDataCount(), 2)
        )
        return not all(each.MatchesName(INTERNAL) for each in hit)

    def start(self, motion: str, goal: int) -> None:
        thread, error = self.thread(), lldb.SBError()
        if motion == "step":
            this_line = lldb.LLDB_INVALID_LINE_NUMBER
            thread.StepInto(None, this_line, error, lldb.eAllThreads)
        elif motion == "next":
            thread.StepOver(lldb.eAllThreads, error)
        elif motion == "instruction":
            thread.StepInstruction(False, error)
        elif motion == "to-address":
            thread.RunToAddress(goal, error)
        elif motion == "to-frame":
            thread.StepOutOfFrame(thread.GetFrameAtIndex(goal - 1), error)
        else:
            error = self.inferior().Continue()
        check(error)

    def resume(
        self, motion: str, alone: bool, goal: int, milliseconds: int, early: bool
    ) -> str:
        process, thread = self.inferior(), self.thread()
        if early and self.queues_moves:
            tmdb_lldb_plan.queue(thread, motion, goal)
            self.has_queued = True
            return "under-way"
        held = [t for t in process if alone and t != thread and not t.is_suspended]
        has_rung = threading.Event()

        def ring() -> None:
            has_rung.set()
            process.SendAsyncInterrupt()

        alarm = threading.Timer(milliseconds / 1000, ring)
        was_async = self.debugger.GetAsync()
        self.debugger.SetAsync(False)
        self.set_stop_hook("disable")
        self.is_moving = True
        try:
            for other in held:
                other.Suspend()
            thread.SetSelectedFrame(0)
            if milliseconds:
                alarm.start()
            self.start(motion, goal)
            running = [t for t in process if not t.is_suspended]
        finally:
            alarm.cancel()
            self.is_moving = False
            self.set_stop_hook("enable")
            self.forget_hidden_frames()
            self.debugger.SetAsync(was_async)
            for other in held:
                other.Resume()
        if has_rung.is_set():
            running = [t for t in running if t.stop_reason != lldb.eStopReasonSignal]
        if self.end_move(thread, running) == "arrived":
            return "timed-out" if has_rung.is_set() else "arrived"
        self.print(self.run("process status"))
        return "disturbed"

    def end_move(self, thread: Any, running: list[Any]) -> str:
        """Selects the thread that the stop is about, and returns the outcome."""
        process = self.inferior()
        if not process.is_stopped or not thread.IsValid():
            return "disturbed"
        self.discard_plans(thread)
        disturber = next(filter(self.concerns_user, running), None)
        process.SetSelectedThread(disturber or thread)
        return "disturbed" if disturber else "arrived"

    def watch_stores(self, address: int, size: int) -> None:
        options, error = lldb.SBWatchpointOptions(), lldb.SBError()
        options.SetWatchpointTypeWrite(lldb.eWatchpointWriteTypeAlways)
        target = self.inferior().GetTarget()
        # For an address that the user watches, lldb would return that watchpoint
        # instead of a new one.
        if any(each.GetWatchAddress() == address for each in target.watchpoint_iter()):
            raise Failure("one of lldb's own watchpoints is on that object")
        point = target.WatchpointCreateByAddress(address, size, options, error)
        check(error)
        self.watchpoints[address] = point
        self.run(f"watchpoint command add -F tmdb_lldb.on_store {point.GetID()}")

    def unwatch_stores(self, address: int) -> None:
        point = self.watchpoints.pop(address)
        self.inferior().GetTarget().DeleteWatchpoint(point.GetID())

    def discard_plans(self, thread: Any) -> None:
        """An interrupted step would otherwise go on at the next `continue`."""
        process = self.inferior()
        selected = process.GetSelectedThread()
        process.SetSelectedThread(thread)
        try:
            self.run("thread plan discard 1")
        except Failure:
            pass  # The step had finished.
        process.SetSelectedThread(selected)

"""How lldb launches a program, for `tx interleave`."""

import re
from typing import Any

import lldb  # type: ignore[import]
from tmdb_host import Failure
from tmdb_lldb_host import LldbHost
from tmdb_lldb_values import check
from tmdb_order import OPTIONS, STOP, Launch, Order

NAME = "tmdb_order"  # Of our breakpoint.


def select_if_at_stop(thread: Any) -> None:
    """lldb selects the thread of a stop only after its stop hooks."""
    if thread.GetFrameAtIndex(0).GetSymbol().GetName() == STOP:
        thread.GetProcess().SetSelectedThread(thread)


class LldbOrder(Order):
    host: LldbHost
    # A replay has its own.
    launch_command = "process launch"

    def target(self) -> Any:
        if target := self.host.debugger.GetSelectedTarget():
            return target
        raise Failure("there is no program to run")

    def launch(self) -> Launch:
        target = self.target()
        info = target.GetLaunchInfo()
        entries = target.GetEnvironment().GetEntries()
        source = self.host.debugger.GetSetting("target.input-path")
        return Launch(
            target.executable.fullpath or "",
            [info.GetArgumentAtIndex(i) or "" for i in range(info.GetNumArguments())],
            dict(entry.partition("=")[::2] for entry in entries),
            info.GetWorkingDirectory() or "",
            source.GetStringValue(4096) or "",
        )

    def live_process(self) -> int:
        process = self.target().GetProcess()
        is_live = process and process.is_alive and not process.GetCoreFile().IsValid()
        return int(process.GetProcessID()) if is_live else 0

    def set_options(self, value: str) -> None:
        escaped = re.sub(r'["\\`]', r"\\\g<0>", value)
        self.host.run(f'settings append target.env-vars "{OPTIONS}={escaped}"')

    def catch_stops(self) -> None:
        target = self.target()
        points = lldb.SBBreakpointList(target)
        target.FindBreakpointsByName(NAME, points)
        if points.GetSize():
            return
        name = lldb.SBBreakpointName(target, NAME)
        name.SetAllowList(False)
        name.SetAllowDelete(False)
        name.SetAllowDisable(False)
        target.BreakpointCreateByName(STOP).AddNameWithErrorHandling(NAME)

    def run_until_stop(self, command: str) -> None:
        debugger = self.host.debugger
        # The stop hook takes the output away from the command.
        was_async, output = debugger.GetAsync(), self.host.output
        debugger.SetAsync(False)
        try:
            report = self.host.run(command)
        finally:
            self.host.output = output
            debugger.SetAsync(was_async)
        self.host.print(report)

    def restart(self) -> None:
        target, debugger = self.target(), self.host.debugger
        was_async = debugger.GetAsync()
        debugger.SetAsync(False)
        main = target.BreakpointCreateByName("main", target.executable.basename)
        try:
            check(target.GetProcess().Kill())
            self.run_until_stop(self.launch_command)
        finally:
            target.BreakpointDelete(main.GetID())
            debugger.SetAsync(was_async)

    def proceed(self) -> bool:
        is_live = self.live_process()
        self.run_until_stop("process continue" if is_live else self.launch_command)
        return True

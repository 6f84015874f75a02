"""How lldb launches a program, for `tx interleave`."""

import re
import signal
from contextlib import ExitStack
from typing import Any

import lldb  # type: ignore[import]
from tmdb_host import Failure
from tmdb_lldb_host import INTERNAL, LldbHost
from tmdb_lldb_values import check
from tmdb_order import OPTIONS, STOP, Launch, Order

NAME = "tmdb_order"  # Of our breakpoint.
OURS = INTERNAL, NAME


def is_at_stop(thread: Any) -> bool:
    return bool(thread.GetFrameAtIndex(0).GetSymbol().GetName() == STOP)


def select_if_at_stop(thread: Any) -> None:
    """Selects the thread if the runtime has stopped it at STOP. lldb selects the thread
    of a stop only after the stop hooks, which need it sooner."""
    if is_at_stop(thread):
        thread.GetProcess().SetSelectedThread(thread)


class LldbOrder(Order):
    host: LldbHost
    # ReplayLaunch replaces this with a command of its own.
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
        # The stop hook resets host.output, which the running command still needs.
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

    def has_programs_signal(self) -> bool:
        """Whether only a signal for the program stopped the process, and not the
        runtime or the user's interrupt, which arrives as a SIGSTOP."""
        threads = list(self.target().GetProcess()) if self.live_process() else []
        signals = {
            each.GetStopReasonDataAtIndex(0)
            for each in threads
            if each.stop_reason == lldb.eStopReasonSignal
        }
        is_interrupt = signals & {signal.SIGINT, signal.SIGSTOP}
        return bool(signals) and not is_interrupt and not any(map(is_at_stop, threads))

    def rerun(self) -> bool:
        target, debugger = self.target(), self.host.debugger
        with ExitStack() as afterwards:
            afterwards.callback(setattr, self.host, "output", self.host.output)
            afterwards.callback(debugger.SetAsync, debugger.GetAsync())
            debugger.SetAsync(False)
            self.host.set_stop_hook("disable")
            afterwards.callback(self.host.set_stop_hook, "enable")
            for each in target.breakpoint_iter():
                if each.IsEnabled() and not any(map(each.MatchesName, OURS)):
                    each.SetEnabled(False)
                    afterwards.callback(each.SetEnabled, True)
            self.host.run(self.launch_command)
            while self.has_programs_signal():
                check(target.GetProcess().Continue())
        if self.live_process():
            self.host.forget_hidden_frames()
            for thread in target.GetProcess():
                select_if_at_stop(thread)
        return True

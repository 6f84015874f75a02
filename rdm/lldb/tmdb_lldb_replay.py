"""Makes lldb's `run` start a recording's program as `tmdb replay` would."""

from typing import Any

import lldb  # type: ignore[import]
from tmdb_replay import start_suspended
from tmdb_host import Failure
from tmdb_lldb_order import LldbOrder
from tmdb_lldb_values import check

# The runtime takes the first two for itself, and start_suspended sends the third.
SILENT_SIGNALS = "SIGSYS SIG32 SIGCONT"
ROOM_HOOK = "__tmdb_room_for_debugger"


def preallocate_memory(process: Any) -> None:
    """Has lldb map the memory that its expressions will need.

    lldb maps memory by making a system call in the process, and a replay is about to
    start trapping those. lldb keeps memory that is freed for later use, and the runtime
    has left 16 MiB of addresses free for it.
    """
    read, write = lldb.ePermissionsReadable, lldb.ePermissionsWritable
    run = lldb.ePermissionsExecutable
    sizes = {read | write: 7, read: 1, read | run: 1, read | write | run: 1}
    for permissions, mebibytes in sizes.items():
        block = process.AllocateMemory(mebibytes << 20, permissions, lldb.SBError())
        process.DeallocateMemory(block)


class ReplayLaunch:
    def __init__(self, order: LldbOrder) -> None:
        self.order, self.host = order, order.host

    def prepare(self) -> None:
        # lldb's own launch would run the program unconfined. An input file that cannot
        # exist makes it fail.
        self.host.run("settings set target.input-path /dev/null/none")
        self.host.print("`run` starts the replay; `process launch` is turned off.\n")
        for name in "run", "r":
            self.host.run(f"command unalias {name}")
            self.host.run(f"command script add -s current -f tmdb_lldb.run {name}")
        self.host.run(f"process handle -s false -n false -p true {SILENT_SIGNALS}")
        self.order.launch_command = "run"
        self.order.catch_stops()
        # On exit, lldb would detach from the process, and let it run on.
        self.host.debugger.AddDestroyCallback(lambda _id: self.kill())

    def kill(self) -> None:
        if process := self.host.debugger.GetSelectedTarget().GetProcess():
            process.Kill()

    def attach(self, pid: int) -> None:
        error = lldb.SBError()
        self.order.target().Attach(lldb.SBAttachInfo(pid), error)
        check(error)

    def run(self, text: str, result: Any) -> None:
        if text.strip():
            result.SetError("a recording replays only its own command")
            return
        debugger = self.host.debugger
        was_async = debugger.GetAsync()
        debugger.SetAsync(False)
        try:
            self.kill()
            start_suspended(self.attach)
        except Failure as error:
            result.SetError(str(error))
            return
        finally:
            debugger.SetAsync(was_async)
        # Otherwise the command would get the process from before this one.
        context = lldb.SBExecutionContext(self.order.target().GetProcess())
        interpreter = debugger.GetCommandInterpreter()
        interpreter.HandleCommand("process continue", context, result)

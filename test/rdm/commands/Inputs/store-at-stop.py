"""Lets the other thread store while gdb decides to stop this one."""

import os
from pathlib import Path

import gdb


class Ready(gdb.Breakpoint):
    def stop(self) -> bool:
        # The other thread still runs, until its store traps.
        flag = gdb.parse_and_eval("&MayStore")
        gdb.selected_inferior().write_memory(flag, b"\1")
        for task in Path(f"/proc/{gdb.selected_inferior().pid}/task").iterdir():
            while "tracing stop" not in (task / "status").read_text():
                os.sched_yield()
        return True


Ready("ready")

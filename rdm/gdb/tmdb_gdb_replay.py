"""Replaces gdb's ways to start a program, for a replay that must be relocated.

`tmdb replay` uses ptrace to give the program its recorded addresses. A process can have
only one tracer, so gdb cannot start the program, and attaches afterwards.
"""

from typing import Any

import gdb
from tmdb_gdb_moves import output_of
from tmdb_replay import start_suspended
from tmdb_host import Failure

# What follows once gdb has attached, before the program's first instruction.
SEQUELS = {
    "run": ["continue"],
    "start": ["tbreak -qualified main", "continue"],
    "starti": ["frame"],
}


def kill(_event: object = None) -> None:
    inferior: Any = gdb.selected_inferior()
    if inferior.pid:
        with gdb.with_parameter("confirm", False):
            output_of("kill")


def attach(pid: int) -> None:
    with gdb.with_parameter("suppress-cli-notifications", True):
        output_of(f"attach {pid}")


class Start(gdb.Command):
    """Repeat the recorded run from its beginning."""

    def __init__(self, name: str) -> None:
        super().__init__(name, gdb.COMMAND_RUNNING)
        self.sequel = SEQUELS[name]

    def invoke(self, text: str, _from_tty: bool) -> None:
        self.dont_repeat()
        if text.strip():
            raise gdb.GdbError("a recording replays only its own command")
        try:
            kill()
            start_suspended(attach)
            for command in self.sequel:
                gdb.execute(command)
        except (Failure, gdb.error) as error:
            raise gdb.GdbError(str(error)) from None


def attach_for_each_run() -> None:
    for name in SEQUELS:
        Start(name)
    # start_suspended sends this signal.
    output_of("handle SIGCONT nostop noprint pass")
    # On exit, gdb would detach from a process that it attached to, and let it run on.
    gdb.events.gdb_exiting.connect(kill)  # type: ignore[attr-defined]

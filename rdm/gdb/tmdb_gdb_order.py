"""How gdb launches a program, for `tx interleave`."""

import os
import re
import shlex
from contextlib import ExitStack, suppress
from typing import Any

import gdb
from tmdb_gdb_host import GdbHost
from tmdb_gdb_moves import output_of
from tmdb_host import Failure
from tmdb_order import OPTIONS, STOP, Launch, Order

REDIRECTION = r"\d*>>|\d*>&|&>|\d*[<>]"
# A word in which a shell would expand nothing.
PLAIN_WORD = r"""(?:\\.|'[^']*'|"(?:\\.|[^"\\$`])*"|[^\s<>'"\\$`*?[|&;()~])+"""
TOKEN = re.compile(rf"(?:({REDIRECTION})\s*)?({PLAIN_WORD})|(\S)", re.DOTALL)
VARIABLE = re.compile(r"^([^\s=]+)=(.*?)\n(?=[^\s=]+=|\Z)", re.MULTILINE | re.DOTALL)
QUIETLY = {
    "confirm": False,
    "pagination": False,
    "print inferior-events": False,
    "print thread-events": False,
    "suppress-cli-notifications": True,
}
# In `info program`: any signal but the user's interrupt.
PROGRAMS_SIGNAL = re.compile(r" signal (?!SIGINT)")


def split_arguments(text: str) -> tuple[list[str], str]:
    """Returns the words, and the file that standard input comes from."""
    words, source = [], ""
    for redirection, word, other in TOKEN.findall(text):
        if other:
            raise Failure(f"only a shell can read the {other} in `show args`")
        if not redirection:
            words += shlex.split(word)
        elif redirection in ("<", "0<"):
            (source,) = shlex.split(word)
    return words, source


class GdbOrder(Order):
    host: GdbHost
    breakpoint: gdb.Breakpoint | None = None

    def launch(self) -> Launch:
        inferior: Any = gdb.selected_inferior()
        # gdb's parameter `args` lacks what `--args` gave, so read `show args`, which
        # prints the arguments in quotes.
        shown = output_of("show args").partition('"')[2].rpartition('"')[0]
        arguments, source = split_arguments(shown)
        return Launch(
            inferior.progspace.filename or "",
            arguments,
            dict(VARIABLE.findall(output_of("show environment"))),
            os.path.expanduser(str(gdb.parameter("cwd") or "")),
            source,
        )

    def live_process(self) -> int:
        inferior: Any = gdb.selected_inferior()
        is_live = inferior.pid and inferior.connection.type != "core"
        return int(inferior.pid) if is_live else 0

    def set_options(self, value: str) -> None:
        if value:
            gdb.execute(f"set environment {OPTIONS}={value}")
        else:
            gdb.execute(f"unset environment {OPTIONS}")

    def catch_stops(self) -> None:
        if not self.breakpoint:
            # gdb says so when it sets a breakpoint on a symbol that is not loaded yet.
            # Only a command's output can be captured, so this goes through a command.
            output_of(f"python __import__('{__name__}').add_breakpoint()")

    def restart(self) -> None:
        with gdb.with_parameter("confirm", False):
            gdb.execute("start")

    def proceed(self) -> bool:
        gdb.execute("continue" if self.live_process() else "run")
        return True

    def rerun(self) -> bool:
        users = [each for each in gdb.breakpoints() if each.visible and each.enabled]
        with ExitStack() as afterwards:
            for name, value in QUIETLY.items():
                afterwards.enter_context(gdb.with_parameter(name, value))
            for each in users:
                each.enabled = False
                afterwards.callback(enable, each)
            self.host.busy = True
            afterwards.callback(setattr, self.host, "busy", False)
            if self.live_process():
                output_of("kill")
            output_of("run")
            while PROGRAMS_SIGNAL.search(output_of("info program")):
                output_of("continue")
        return True


def enable(point: gdb.Breakpoint) -> None:
    # gdb deletes a watchpoint on a local variable when its process ends.
    with suppress(RuntimeError):
        point.enabled = True


def add_breakpoint() -> None:
    GdbOrder.breakpoint = gdb.Breakpoint(STOP, internal=True)
    GdbOrder.breakpoint.silent = True

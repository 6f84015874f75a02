"""Runs the program in gdb for the library, one move at a time.

gdb tells an IDE of every stop, unless hook-stop resumes the program. It does not
run that hook for a stop that the hook itself waits for. So under an IDE each move
runs in the background, and the hook of its stop starts the next one.
"""

import os
import re
import signal
import threading
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import gdb

COMMANDS = {"instruction": "stepi", "to-frame": "finish", "to-address": "continue"}
MI_OPTION = re.compile(rb"\0--?(?:i|ui|int\w*)[=\0]mi")


def output_of(command: str) -> str:
    return str(gdb.execute(command, to_string=True))


def stack() -> Iterator[Any]:
    frame: Any = gdb.newest_frame()
    while frame:
        yield frame
        frame = frame.older()


def has_ide() -> bool:
    """Whether an IDE drives gdb through its machine interface. One that opens its
    channel later, with `new-ui`, is recognized only if it sets mi-async."""
    arguments = Path("/proc/self/cmdline").read_bytes().partition(b"\0--args\0")[0]
    return bool(MI_OPTION.search(arguments) or gdb.parameter("mi-async"))


def hit_points() -> list[Any]:
    """The user's breakpoints and watchpoints at which the program has stopped."""
    numbers = re.findall(r"at breakpoint (\d+)", output_of("info program"))
    return [each for each in gdb.breakpoints() if str(each.number) in numbers]


def stop_concerns_user() -> bool:
    reasons = r"at breakpoint [1-9]|\w+ signal|not being run"
    return bool(re.search(reasons, output_of("info program")))


class Settings:
    """Keeps the user's values of the settings that we change for a move."""

    def __init__(self) -> None:
        self.saved: dict[str, str] = {}

    def turn_on(self, setting: str) -> None:
        value = gdb.parameter(setting)
        if value not in (True, "on"):
            self.saved[setting] = str(value or "off")
            gdb.execute(f"set {setting} on")

    def restore(self) -> None:
        for setting in list(self.saved):
            # Without a process gdb refuses, and has reset it already.
            value = self.saved.pop(setting)
            if setting != "scheduler-locking" or gdb.selected_inferior().pid:
                gdb.execute(f"set {setting} {value}")


class Alarm:
    """Stops the program after a time, even if it blocks gdb's usual SIGINT."""

    def __init__(self, milliseconds: int) -> None:
        self.is_set, self.has_rung = bool(milliseconds), False
        self.timer = threading.Timer(milliseconds / 1000, gdb.post_event, [self.ring])
        if self.is_set:
            # A new thread must not take the signals that gdb waits for.
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
            self.timer.start()
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def ring(self) -> None:
        if not self.is_set:
            return
        self.has_rung = True
        inferior: Any = gdb.selected_inferior()
        if inferior.connection.type == "native":
            os.kill(inferior.pid, signal.SIGSTOP)
        else:
            gdb.execute("interrupt")

    def cancel(self) -> bool:
        """Returns whether it was this that stopped the program."""
        self.is_set = False
        self.timer.cancel()
        if not self.has_rung or " signal " not in output_of("info program"):
            return False
        gdb.execute("queue-signal 0")
        return True


class Move:
    """Prepares gdb for one move, which the caller then makes by running `command`."""

    def __init__(
        self, motion: str, alone: bool, goal: int = 0, milliseconds: int = 0
    ) -> None:
        next(islice(stack(), goal - 1 if motion == "to-frame" else 0, None)).select()
        self.command = COMMANDS.get(motion, motion)
        self.settings = Settings()
        if alone:
            self.settings.turn_on("scheduler-locking")
        self.destination = None
        if motion == "to-address":
            self.destination = gdb.Breakpoint(f"*{goal}", internal=True)
            self.destination.thread = gdb.selected_thread().global_num
        self.alarm = Alarm(milliseconds)

    def end(self, disturbed: bool) -> str:
        """Undoes the preparations, and returns the move's outcome."""
        timed_out = self.alarm.cancel()
        self.settings.restore()
        if self.destination:
            self.destination.delete()
        return "timed-out" if timed_out else "disturbed" if disturbed else "arrived"

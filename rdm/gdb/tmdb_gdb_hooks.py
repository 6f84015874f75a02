"""Ties the tx commands into gdb's commands, events and backtraces."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from functools import wraps
from typing import Any

import gdb
from gdb.FrameDecorator import FrameDecorator  # type: ignore[import]
from tmdb_gdb_host import GdbHost, describe, output_of
from tmdb_gdb_order import GdbOrder
from tmdb_gdb_printers import ViewPrinters
from tmdb_host import FAMILIES, HOOK, Failure, Session, one_line
from tmdb_order import TAPE

host = GdbHost()
order = GdbOrder(host)
host.interleave, host.proceed = order.run, order.proceed
session = Session(host)


def hook(action: Callable[..., Any]) -> Callable[..., Any]:
    """Reports a failure in one line, where gdb would print a traceback."""

    @wraps(action)
    def guarded(*arguments: Any) -> Any:
        try:
            return action(*arguments)
        except KeyboardInterrupt:
            # From a breakpoint, this stops the program, as the user wants.
            return True
        except Exception as error:
            gdb.write(f"tmdb: {one_line(error)}\n", gdb.STDERR)
            return None

    return guarded


class Command(gdb.Command):
    def __init__(self, family: str, name: str, help_text: str) -> None:
        self.__doc__ = help_text
        self.family = family
        self.prefix = name + " " if name else ""
        super().__init__(f"{family} {name}".strip(), gdb.COMMAND_DATA, prefix=not name)

    def invoke(self, text: str, _from_tty: bool) -> None:
        if self.prefix not in ("step ", "next "):
            self.dont_repeat()
        try:
            session.call("execute", family=self.family, line=self.prefix + text)
        except Failure as error:
            raise gdb.GdbError(f"{self.family}: {error}") from None

    def complete(self, text: str, word: str | None) -> Any:
        choices = session.call("complete", family=self.family, line=self.prefix + text)
        return gdb.COMPLETE_EXPRESSION if choices is None else choices


class EventBreakpoint(gdb.Breakpoint):
    def __init__(self) -> None:
        super().__init__(HOOK, internal=True)
        self.silent = True

    @hook
    def stop(self) -> bool:
        session.interrupted = False
        wanted = session.call("hook", lwp=host.process()["lwp"])
        return bool(wanted or session.interrupted)


class RenamedFrame(FrameDecorator):  # type: ignore[misc]
    def __init__(self, base: Any, name: str) -> None:
        super().__init__(base)
        self.name = name

    def function(self) -> str:
        return self.name


class BacktraceFilter:
    name = "tmdb"
    priority = 100
    enabled = False

    def filter(self, frames: Iterable[Any]) -> Iterator[Any]:
        in_block = False
        for frame in frames:
            facts = describe(frame.inferior_frame())
            name, in_block = session.call("filter_frame", in_block=in_block, **facts)
            if name is not None:
                yield RenamedFrame(frame, name) if name else frame


class Runtime:
    """Nothing disturbs a program until it has loaded the runtime."""

    breakpoint: EventBreakpoint | None = None
    # The user's values of the settings that we change for one of gdb's steps.
    settings: dict[str, str] = {}
    stepping = False


@hook
def on_new_file(_event: object = None) -> None:
    if Runtime.breakpoint:
        session.call("library_loaded")
        return
    try:
        host.lookup(HOOK)
    except gdb.error:
        return
    Runtime.breakpoint = EventBreakpoint()
    backtraces.enabled = printers.enabled = True
    if TAPE in os.environ:
        order.catch_stops()


@hook
def before_step(motion: str) -> None:
    if host.busy or not Runtime.breakpoint:
        return
    restore_settings()
    Runtime.stepping = True
    if session.call("before_step", motion=motion):
        turn_on("scheduler-locking")
    # gdb then steps one instruction, and does not say that it has no lines.
    if gdb.selected_thread() and gdb.newest_frame().name() == HOOK:
        turn_on("step-mode")


def turn_on(setting: str) -> None:
    value = gdb.parameter(setting)
    if value not in (True, "on"):
        Runtime.settings[setting] = str(value or "off")
        gdb.execute(f"set {setting} on")


def restore_settings() -> None:
    while Runtime.settings:
        setting, value = Runtime.settings.popitem()
        if setting != "scheduler-locking" or gdb.selected_inferior().pid:
            gdb.execute(f"set {setting} {value}")


@hook
def after_step() -> None:
    """Runs before gdb prints a stop, which it omits if we go on from there."""
    if host.busy or not Runtime.stepping:
        return
    Runtime.stepping = False
    restore_settings()
    reasons = r"at breakpoint [1-9]|at signal|not being run"
    disturbed = re.search(reasons, output_of("info program"))
    session.call("after_step", undisturbed=not disturbed)


@hook
def on_stop(_event: object) -> None:
    if Runtime.breakpoint and not host.busy:
        # In case the user has replaced hook-stop.
        after_step()
        session.call("stopped")


@hook
def on_leave(_event: object = None) -> None:
    session.call("detach")


def extend_hook(command: str, call: str) -> None:
    """Adds to the user's own hook of a command, if there is one."""
    # Auto-loading happens within `run`, which a failing command would cut short.
    with gdb.with_parameter("max-completions", 200):
        has_hook = f"hook-{command}" in output_of(f"complete hook-{command}").split()
    try:
        body = output_of(f"show user hook-{command}").splitlines() if has_hook else []
    except gdb.error:
        gdb.write(f"tmdb: hook-{command} is written in Python, so it is left alone\n")
        return
    del body[:1]
    body.append(f"python __import__('{__name__}').{call}")
    with gdb.with_parameter("confirm", False):
        gdb.execute("\n".join([f"define hook-{command}", *body, "end"]))


for family_name, summary in FAMILIES.items():
    Command(family_name, "", summary)
    helps = session.call("commands", family=family_name)
    for command_name, command_help in helps.items():
        Command(family_name, command_name, command_help)
backtraces = BacktraceFilter()
gdb.frame_filters[backtraces.name] = backtraces  # type: ignore[attr-defined]
printers = ViewPrinters(host, session)
gdb.pretty_printers.append(printers)
gdb.events.new_objfile.connect(on_new_file)
gdb.events.stop.connect(on_stop)
gdb.events.gdb_exiting.connect(on_leave)  # type: ignore[attr-defined]
for command_name in "step", "next", "finish":
    extend_hook(command_name, f"before_step('{command_name}')")
extend_hook("stop", "after_step()")
extend_hook("detach", "on_leave()")
on_new_file()
if gdb.selected_inferior().pid and not gdb.selected_thread().is_running():
    on_stop(None)

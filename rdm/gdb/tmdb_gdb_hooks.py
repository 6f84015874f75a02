"""Ties the tx commands into gdb's commands, events and backtraces."""

import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import partial, wraps
from importlib import import_module
from pathlib import Path
from typing import Any

import gdb
import tmdb_gdb_replay  # noqa: F401 - `tmdb replay --gdb` may call it.
from gdb.FrameDecorator import FrameDecorator  # type: ignore[import]
from tmdb_gdb_host import GdbHost, describe
from tmdb_gdb_moves import (
    Move,
    Settings,
    has_ide,
    hit_points,
    output_of,
    stop_concerns_user,
)
from tmdb_gdb_order import GdbOrder
from tmdb_gdb_printers import ContainerPrinters, ViewPrinters
from tmdb_host import FAMILIES, HOOK, Failure, Session, one_line
from tmdb_order import REPLAY_AREA

host = GdbHost()
order = GdbOrder(host)
host.interleave, host.proceed, host.rerun = order.run, order.proceed, order.rerun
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


@hook
def should_stop(request: str, address: int = 0) -> bool:
    session.interrupted = False
    wanted = session.call(request, lwp=host.process()["lwp"], address=address)
    return bool(wanted or session.interrupted)


class EventBreakpoint(gdb.Breakpoint):
    def __init__(self) -> None:
        super().__init__(HOOK, internal=True)
        self.silent = True

    def stop(self) -> bool:
        return bool(should_stop("hook"))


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
    # For one of gdb's own steps.
    settings = Settings()
    stepping = False
    leaving_hook: Move | None = None
    # The thread and the frame in which a step has ended.
    selection: tuple[int, int] | None = None


@hook
def on_new_file(_event: object = None) -> None:
    host.addresses.clear()
    if Runtime.breakpoint:
        containers.install()
        session.call("library_loaded")
        return
    try:
        host.lookup(HOOK)
    except gdb.error:
        return
    Runtime.breakpoint = EventBreakpoint()
    backtraces.enabled = printers.enabled = True
    containers.install()
    if REPLAY_AREA in os.environ:
        order.catch_stops()


def is_at_hook() -> bool:
    return bool(gdb.selected_thread()) and gdb.newest_frame().name() == HOOK


@hook
def before_step(motion: str) -> None:
    if host.busy or not Runtime.breakpoint:
        return
    Runtime.settings.restore()
    Runtime.stepping = True
    if session.call("before_step", motion=motion):
        Runtime.settings.turn_on("scheduler-locking")
    # gdb then steps one instruction, and does not say that it has no lines.
    if is_at_hook():
        Runtime.settings.turn_on("step-mode")


def end_move() -> None:
    """Hands the stop to the stepper, if it has asked for it or follows a step."""
    if move := host.move_under_way:
        outcome = move.end(stop_concerns_user())
    elif Runtime.stepping:
        Runtime.settings.restore()
        outcome = "disturbed" if stop_concerns_user() else "arrived"
    else:
        return
    Runtime.stepping, host.move_under_way = False, None
    stopped = gdb.selected_thread()
    host.leaves_location_to_gdb = has_ide()
    try:
        took_over = session.call("after_move", outcome=outcome)
    finally:
        host.leaves_location_to_gdb = False
    if not took_over or not gdb.selected_inferior().pid:
        return
    if has_ide():
        # With another thread selected, gdb would not tell of the stop.
        if stopped != gdb.selected_thread():
            stopped.switch()
        return
    # gdb has not printed this stop, and will send no event for it.
    show_store_in_user_frame()
    session.call("stopped")
    gdb.execute("display")
    Runtime.selection = host.process()["lwp"], gdb.selected_frame().level()


def show_store_in_user_frame() -> None:
    """In a block, it is the runtime that stores."""
    if any(each.expression for each in hit_points()):
        session.call("select_user_frame", lwp=host.process()["lwp"])


@hook
def before_stop() -> None:
    """Runs before gdb prints a stop, which it omits if we go on from there."""
    if host.busy or not Runtime.breakpoint:
        return
    if move := Runtime.leaving_hook:
        Runtime.leaving_hook = None
        move.end(disturbed=False)
        session.call("select_user_frame", lwp=host.process()["lwp"])
        return
    show_store_in_user_frame()
    end_move()
    # Our breakpoint would give an IDE neither a reason for the stop nor a frame.
    if has_ide() and not host.move_under_way and is_at_hook():
        Runtime.leaving_hook = Move("instruction", alone=True)
        output_of("stepi &")


@hook
def restore_selection() -> None:
    """If hook-stop has resumed, gdb goes back to the thread and frame it had."""
    selection, Runtime.selection = Runtime.selection, None
    if selection:
        host.select(*selection)


def load_library_printers() -> None:
    """gdb loads them with a shared libstdc++, and not with a static one."""
    folder = Path(gdb.PYTHONDIR).parents[1] / "gcc" / "python"
    is_cxx = gdb.current_language() == "c++"  # type: ignore[attr-defined]
    if is_cxx and "libstdcxx.v6" not in sys.modules and (folder / "libstdcxx").is_dir():
        sys.path.append(str(folder))
        import_module("libstdcxx.v6").register_libstdcxx_printers(None)


@hook
def on_stop(_event: object) -> None:
    if Runtime.breakpoint and not host.busy:
        load_library_printers()
        # In case the user has replaced hook-stop.
        end_move()
        if not host.move_under_way:
            session.call("stopped")


@hook
def on_edit(event: Any) -> None:
    if Runtime.breakpoint and not host.is_writing:
        session.call("edited", address=int(event.address), size=event.length)


@hook
def on_exit(_event: object) -> None:
    # gdb would set them again in the next run, where the addresses are others.
    for address in list(host.watchpoints):
        host.unwatch_stores(address)


@hook
def on_leave(_event: object = None) -> None:
    session.call("detach")


def extend_hook(name: str, call: str) -> None:
    """Adds to the user's own hook of that name, if there is one."""
    # Auto-loading happens within `run`, which a failing command would cut short.
    with gdb.with_parameter("max-completions", 200):
        has_hook = name in output_of(f"complete {name}").split()
    try:
        body = output_of(f"show user {name}").splitlines() if has_hook else []
    except gdb.error:
        gdb.write(f"tmdb: {name} is written in Python, so it is left alone\n")
        return
    del body[:1]
    body.append(f"python __import__('{__name__}').{call}")
    with gdb.with_parameter("confirm", False):
        gdb.execute("\n".join([f"define {name}", *body, "end"]))


def trust_own_script() -> None:
    """An installed runtime has gdb load it again, or else warn that it may not."""
    script = Path(__file__).resolve().with_name("tmdb_gdb.py")
    # The setting is a list of patterns, in which these have a meaning.
    pattern = re.sub(r"[][:*$\\\n]", "?", str(script))
    gdb.execute(f"add-auto-load-safe-path {pattern}")


trust_own_script()
for family_name, summary in FAMILIES.items():
    Command(family_name, "", summary)
    helps = session.call("commands", family=family_name)
    for command_name, command_help in helps.items():
        Command(family_name, command_name, command_help)
backtraces = BacktraceFilter()
gdb.frame_filters[backtraces.name] = backtraces  # type: ignore[attr-defined]
printers = ViewPrinters(host, session)
gdb.pretty_printers.append(printers)
containers = ContainerPrinters(host, session)
gdb.events.new_objfile.connect(on_new_file)
gdb.events.free_objfile.connect(  # type: ignore[attr-defined]
    lambda _event: host.addresses.clear()
)
gdb.events.stop.connect(on_stop)
gdb.events.exited.connect(on_exit)
gdb.events.gdb_exiting.connect(on_leave)  # type: ignore[attr-defined]
gdb.events.memory_changed.connect(on_edit)
gdb.events.before_prompt.connect(restore_selection)
host.on_store = partial(should_stop, "store")
for command_name in "step", "next", "finish":
    extend_hook(f"hook-{command_name}", f"before_step('{command_name}')")
    # In a script, no prompt follows.
    extend_hook(f"hookpost-{command_name}", "restore_selection()")
extend_hook("hook-stop", "before_stop()")
extend_hook("hook-detach", "on_leave()")
on_new_file()
if gdb.selected_inferior().pid and not gdb.selected_thread().is_running():
    on_stop(None)

"""Ties the tx commands into gdb's commands, events and backtraces.

The commands themselves are in libtmdb_commands.so; rdm/commands/Session.h has an
overview. This module registers them with gdb, keeps a hidden breakpoint on the
runtime's event hook, and tells the library of each event, step, stop and edit.
Importing it installs all that. The modules beside it are:

  tmdb_gdb_host      answers the library's requests
  tmdb_gdb_values    answers those about values and types
  tmdb_gdb_moves     resumes the program for the library's stepper
  tmdb_gdb_printers  makes gdb's own printing show the selected thread's view
  tmdb_gdb_order     starts the program for `tx interleave` and `tx replay`
  tmdb_gdb_replay    replaces `run` for a replay that must be relocated

Much of this depends on details of gdb, which docs/internals/assumptions.md lists.
"""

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
            # In a breakpoint's callback, True stops the program, as the user wants.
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
    """The state of the hooks. They do nothing until the program has loaded tmdb's
    runtime, which is when `breakpoint` is set."""

    breakpoint: EventBreakpoint | None = None
    # The settings that one of gdb's own steps has changed, and whether one is running.
    settings = Settings()
    stepping = False
    # Under an IDE, the move that takes a stopped thread out of the event hook.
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
    # The event hook has no line information. With step-mode on, gdb steps one
    # instruction there, and prints no notice about the missing lines.
    if is_at_hook():
        Runtime.settings.turn_on("step-mode")


def end_move() -> None:
    """Hands the stop to the stepper, if it ends one of its moves or one of gdb's own
    steps."""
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
    """After one of the user's watchpoints, selects the user's frame, since the store in
    a block may be made by the runtime."""
    if any(each.expression for each in hit_points()):
        session.call("select_user_frame", lwp=host.process()["lwp"])


@hook
def before_stop() -> None:
    """Runs from hook-stop, before gdb prints a stop. If this resumes the program, gdb
    does not print that stop at all."""
    if host.busy or not Runtime.breakpoint:
        return
    if move := Runtime.leaving_hook:
        Runtime.leaving_hook = None
        move.end(disturbed=False)
        session.call("select_user_frame", lwp=host.process()["lwp"])
        return
    show_store_in_user_frame()
    end_move()
    # A stop at our hidden breakpoint would give an IDE neither a reason nor a frame.
    # One more instruction makes it the end of a step, which has both.
    if has_ide() and not host.move_under_way and is_at_hook():
        Runtime.leaving_hook = Move("instruction", alone=True)
        output_of("stepi &")


@hook
def restore_selection() -> None:
    """Selects the frame in which a step has ended. After a hook-stop that resumed the
    program, gdb goes back to the thread and frame that it had before."""
    selection, Runtime.selection = Runtime.selection, None
    if selection:
        host.select(*selection)


def load_library_printers() -> None:
    """Loads libstdc++'s pretty-printers, which gdb itself does only if the library is a
    shared one."""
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
    # gdb would set our watchpoints again in the next run, where the objects may have
    # other addresses.
    for address in list(host.watchpoints):
        host.unwatch_stores(address)


@hook
def on_leave(_event: object = None) -> None:
    session.call("detach")


def extend_hook(name: str, call: str) -> None:
    """Adds to the user's own hook of that name, if there is one."""
    # A command that fails would cut short the `run` during which gdb auto-loads this
    # script. So look for the hook by completion before asking to see it.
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
    """Lets gdb auto-load this script. An installed runtime asks gdb to load it again,
    and gdb would otherwise warn that it may not."""
    script = Path(__file__).resolve().with_name("tmdb_gdb.py")
    # The setting is a list of patterns, so characters that are special there are
    # replaced by a wildcard.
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

"""The tx commands in lldb: `command script import` this file.

The commands themselves are in libtmdb_commands.so; rdm/commands/Session.h has an
overview. This module registers them with lldb, replaces its commands for stepping,
keeps a hidden breakpoint on the runtime's event hook, and tells the library of each
event and stop. The modules beside it are:

  tmdb_lldb_host       answers the library's requests
  tmdb_lldb_values     answers those about values and types
  tmdb_lldb_summaries  makes lldb's own printing show the selected thread's view
  tmdb_lldb_edits      notices the user's assignments
  tmdb_lldb_order      starts the program for `tx interleave` and `tx replay`
  tmdb_lldb_replay     replaces `run` for a replay

tmdb_lldb_ide, tmdb_lldb_plan and tmdb_lldb_hovers do the stepping and printing under
lldb-dap. Much of this depends on details of lldb, which docs/internals/assumptions.md
lists.
"""

from collections.abc import Callable
from functools import wraps
from itertools import count, islice, takewhile
from typing import Any

import lldb  # type: ignore[import]
import tmdb_lldb_hovers
import tmdb_lldb_summaries
from lldb.plugins.parsed_cmd import ParsedCommand  # type: ignore[import]
from tmdb_host import FAMILIES, HOOK, Failure, Session, one_line
from tmdb_lldb_edits import Edits
from tmdb_lldb_host import HAS_IDE, INTERNAL, LldbHost, describe
from tmdb_lldb_ide import IdeSteps
from tmdb_lldb_order import LldbOrder, select_if_at_stop
from tmdb_lldb_replay import ROOM_HOOK, ReplayLaunch, preallocate_memory

# The dynamic loader calls this whenever its list of libraries changes.
LOADER_HOOK = "_dl_debug_state"

host = LldbHost()
order = LldbOrder(host)
host.interleave, host.proceed, host.rerun = order.run, order.proceed, order.rerun
replay = ReplayLaunch(order)
session: Session
ide: IdeSteps
edits: Edits


def hook(fallback: object) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Reports a failure in one line, where lldb would print a traceback."""

    def decorate(action: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(action)
        def guarded(*arguments: Any) -> Any:
            try:
                return action(*arguments)
            except Exception as error:
                host.print(f"tmdb: {one_line(error)}\n")
                return fallback

        return guarded

    return decorate


def has_runtime() -> bool:
    try:
        host.lookup(HOOK)
    except Failure:
        return False
    return True


def watch_for_events(target: Any) -> Any:
    points = lldb.SBBreakpointList(target)
    target.FindBreakpointsByName(INTERNAL, points)
    point = points.GetBreakpointAtIndex(0)
    if not point:
        point = target.BreakpointCreateByNames(
            [HOOK, LOADER_HOOK, ROOM_HOOK],
            lldb.eFunctionNameTypeFull,
            lldb.SBFileSpecList(),
            lldb.SBFileSpecList(),
        )
        point.SetScriptCallbackFunction(f"{__name__}.on_hook")
        point.AddNameWithErrorHandling(INTERNAL)
    return point


def protect_breakpoint(target: Any) -> None:
    """Hides our breakpoint, and keeps the user from deleting or disabling it. A target
    inherits it from the dummy target, but without those permissions."""
    point = watch_for_events(target)
    name = lldb.SBBreakpointName(target, INTERNAL)
    # Applying the permissions a second time would undo them.
    if name.GetAllowDelete():
        name.SetAllowList(False)
        name.SetAllowDelete(False)
        name.SetAllowDisable(False)
        point.AddNameWithErrorHandling(INTERNAL)


def execute(line: str, result: Any, family: str = "tx") -> None:
    if target := host.debugger.GetSelectedTarget():
        protect_breakpoint(target)
    host.output = result
    try:
        session.call("execute", family=family, line=line)
        result.SetStatus(lldb.eReturnStatusSuccessFinishResult)
    except Failure as error:
        result.SetError(f"{family}: {error}")
    finally:
        host.output = None
    # The command may have moved the threads.
    if ide.expects:
        ide.expect()
    # Turning the category off and on makes lldb forget the summaries that it has
    # cached, which the command may have changed.
    formatters = host.debugger.GetCategory(INTERNAL)
    formatters.SetEnabled(False)
    formatters.SetEnabled(has_runtime())


def complete_variable(word: str) -> list[str]:
    line, matches = f"frame variable {word}", lldb.SBStringList()
    interpreter = host.debugger.GetCommandInterpreter()
    interpreter.HandleCompletion(line, len(line), 0, -1, matches)
    return list(matches)[1:]


class Command(ParsedCommand):  # type: ignore[misc]
    """Only a parsed command can complete its own arguments."""

    family = "tx"

    def setup_command_definition(self) -> None:
        parser = self.get_parser()
        parser.add_argument_set([parser.make_argument_element(lldb.eArgTypeName, "*")])

    def get_short_help(self) -> str:
        return FAMILIES[self.family]

    def get_long_help(self) -> str:
        helps = session.call("commands", family=self.family)
        return "\n\n".join(text for _, text in sorted(helps.items()))

    def get_repeat_command(self, line: str) -> str | None:
        return None if line.split()[1:] in (["step"], ["next"]) else ""

    @hook(None)
    def handle_argument_completion(
        self, words: list[str], index: int, cursor: int
    ) -> dict[str, list[str]]:
        word = words[index][:cursor] if index < len(words) else ""
        line = " ".join([*words[:index], word])
        choices = session.call("complete", family=self.family, line=line)
        if choices is None:
            return {"values": complete_variable(word)}
        return {"values": [word[: word.rfind("/") + 1] + each for each in choices]}

    def __call__(self, _debugger: Any, words: Any, _context: Any, result: Any) -> None:
        # lldb's parsing drops an expression's quotes, so the raw command line is used.
        # Through an alias, though, only the parsed words are available.
        name, _, line = (result.GetCommand() or "").strip().partition(" ")
        if name != self.family:
            items = map(words.GetItemAtIndex, range(words.GetSize()))
            line = " ".join(item.GetStringValue(4096) for item in items)
        execute(line, result, self.family)


class LocksCommand(Command):
    family = "locks"


def step_or(native: str, ours: str, text: str, result: Any) -> None:
    if not text.strip() and has_runtime() and session.call("attach"):
        execute(ours, result)
    else:
        host.debugger.GetCommandInterpreter().HandleCommand(f"{native} {text}", result)


def step(_debugger: Any, text: str, result: Any, _globals: object) -> None:
    """Step a line, into calls and atomic blocks. See `help thread step-in`."""
    step_or("_regexp-step", "step", text, result)


def step_over(_debugger: Any, text: str, result: Any, _globals: object) -> None:
    """Step a line, over calls, into atomic blocks. See `help thread step-over`."""
    step_or("thread step-over", "next", text, result)


def finish(_debugger: Any, text: str, result: Any, _globals: object) -> None:
    """Run until the function returns. See `help thread step-out`."""
    if text.strip() or not has_runtime() or not session.call("in_transaction"):
        interpreter = host.debugger.GetCommandInterpreter()
        interpreter.HandleCommand(f"thread step-out {text}", result)
        return
    host.output = result
    try:
        alone = session.call("before_step", motion="finish")
        outcome = "disturbed"
        try:
            frame = host.thread().GetSelectedFrame().idx
            outcome = host.resume("to-frame", alone, frame + 1, 0, False)
        finally:
            if not session.call("after_move", outcome=outcome) and outcome == "arrived":
                host.print(host.run("process status"))
        session.call("stopped")
    except Failure as error:
        result.SetError(str(error))
    finally:
        host.output = None


def backtrace(debugger: Any, text: str, result: Any, _globals: object) -> None:
    """Show the stack: `bt`, `bt COUNT` or `bt all`. See `help _regexp-bt`."""
    # lldb would include hidden frames in COUNT, and fail if it found only those. So
    # COUNT is raised to reach that many frames that are shown.
    if text.strip().isdecimal():
        thread = debugger.GetSelectedTarget().GetProcess().GetSelectedThread()
        frames = takewhile(bool, map(thread.GetFrameAtIndex, count()))
        shown = (frame for frame in frames if not frame.IsHidden())
        for frame in islice(shown, int(text)):
            text = str(frame.idx + 1)
    debugger.GetCommandInterpreter().HandleCommand(f"_regexp-bt {text}", result)


def run(_debugger: Any, text: str, result: Any, _globals: object) -> None:
    """Repeat the recorded run from its beginning."""
    replay.run(text, result)


def detach(debugger: Any, text: str, result: Any, _globals: object) -> None:
    """Detach from the process. See `help process detach`."""
    session.call("detach")
    debugger.GetCommandInterpreter().HandleCommand(f"process detach {text}", result)


@hook(False)
def on_hook(frame: Any, _location: Any, _globals: object) -> bool:
    thread = frame.GetThread()
    if frame.GetSymbol().GetName() == ROOM_HOOK:
        preallocate_memory(thread.GetProcess())
        return False
    with host.acting_on(thread):
        if frame.GetSymbol().GetName() != HOOK:
            session.call("library_loaded")
            return False
        if not host.is_moving:
            ide.adopt()
        return bool(session.call("hook", lwp=thread.id))


@hook(True)
def on_store(frame: Any, point: Any, _globals: object) -> bool:
    thread = frame.GetThread()
    (address,) = (key for key, ours in host.watchpoints.items() if ours == point)
    with host.acting_on(thread):
        return bool(session.call("store", lwp=thread.id, address=address))


class StopHook:
    def __init__(self, _target: Any, _arguments: Any, _globals: object) -> None:
        pass

    @hook(True)
    def handle_stop(self, context: Any, stream: Any) -> bool:
        protect_breakpoint(context.GetTarget())
        if not has_runtime():
            return True
        host.forget_hidden_frames()
        thread = context.GetThread()
        select_if_at_stop(thread)
        host.debugger.GetCategory(INTERNAL).SetEnabled(True)
        host.output = stream
        try:
            if HAS_IDE and ide.on_stop(context.GetProcess()):
                return False
            # The store that hit the user's watchpoint may be made by the runtime.
            is_store = thread.stop_reason == lldb.eStopReasonWatchpoint
            if is_store and host.concerns_user(thread):
                session.call("select_user_frame", lwp=thread.id)
            session.call("stopped")
        finally:
            host.output = None
        return True


class FrameRecognizer:
    def get_recognized_arguments(self, _frame: Any) -> list[Any]:
        return []

    @hook(False)
    def should_hide(self, frame: Any) -> bool:
        name, _ = session.call("filter_frame", **describe(frame))
        if name is None or frame.idx == 0:
            return name is None
        # The frame is hidden if it called an outlined block, which shows in its place.
        # That is so if the nearest of the user's frames further in is a block.
        for index in reversed(range(frame.idx)):
            inner = describe(frame.GetThread().GetFrameAtIndex(index))
            name, in_block = session.call("filter_frame", **inner)
            if name is not None:
                return bool(in_block)
        return False


def __lldb_init_module(debugger: Any, _globals: object) -> None:
    global session, ide, edits
    host.debugger = debugger
    if not hasattr(lldb.SBCommandReturnObject, "GetCommand"):
        host.print("tmdb: this lldb is too old for the tx commands; install lldb-22\n")
        return
    try:
        session = Session(host)
    except OSError as error:
        host.print(f"tmdb: {error}\n")
        return
    ide = IdeSteps(host, session)
    edits = Edits(host, session)
    # lldb finds a class only in a module that it has imported itself.
    host.run("script import tmdb_lldb_plan")
    host.run(f"command script add -o -p -c {__name__}.Command tx")
    host.run(f"command script add -o -p -c {__name__}.LocksCommand locks")
    for function, names in (
        ("step", ("step", "s")),
        ("step_over", ("next", "n")),
        ("finish", ("finish",)),
        ("backtrace", ("bt",)),
        ("detach", ("detach",)),
    ):
        for name in names:
            host.run(f"command unalias {name}")
            host.run(f"command script add -s current -f {__name__}.{function} {name}")
    # Later targets copy what the dummy target has.
    watch_for_events(debugger.GetSelectedTarget() or debugger.GetDummyTarget())
    host.run(f"target stop-hook add -P {__name__}.StopHook")
    every_frame = "--regex --function . --shlib . --first-instruction-only false"
    host.run(f"frame recognizer add -l {__name__}.FrameRecognizer {every_frame}")
    tmdb_lldb_summaries.install(host, session)
    if HAS_IDE:
        tmdb_lldb_hovers.install(host)
    debugger.AddDestroyCallback(hook(None)(lambda _id: session.call("detach")))

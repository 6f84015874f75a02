"""The tx commands in lldb: `command script import` this file."""

import re
from collections.abc import Callable
from functools import wraps
from typing import Any

import lldb  # type: ignore[import]
from tmdb_host import HOOK, SUMMARY, Failure, Session, one_line
from tmdb_lldb_host import INTERNAL, LldbHost, describe, from_bytes, kind_of, text_of

# All but pointers to characters, whose text is a summary of lldb's own.
POINTERS = "([^r]|[^a]r|[^h]ar) [*]+$"

host: LldbHost
session: Session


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


def execute(line: str, result: Any) -> None:
    host.output = result
    try:
        session.call("execute", line=line)
        result.SetStatus(lldb.eReturnStatusSuccessFinishResult)
    except Failure as error:
        result.SetError(f"tx: {error}")
    finally:
        host.output = None


class Command:
    def __init__(self, _debugger: Any, _globals: object) -> None:
        self.help = session.call("commands")

    def get_short_help(self) -> str:
        return SUMMARY

    def get_long_help(self) -> str:
        return "\n\n".join(text for _, text in sorted(self.help.items()))

    def get_repeat_command(self, line: str) -> str | None:
        return None if line.split()[1:] in (["step"], ["next"]) else ""

    def __call__(self, _debugger: Any, text: str, _context: Any, result: Any) -> None:
        execute(text, result)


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


def detach(debugger: Any, text: str, result: Any, _globals: object) -> None:
    """Detach from the process. See `help process detach`."""
    session.call("detach")
    debugger.GetCommandInterpreter().HandleCommand(f"process detach {text}", result)


def on_hook(frame: Any, _location: Any, _globals: object) -> bool:
    host.hooked = frame.GetThread()
    try:
        return bool(session.call("hook", lwp=host.hooked.GetThreadID()))
    finally:
        host.hooked = None


def forget_hidden_frames() -> None:
    """lldb keeps its verdict on a frame for as long as that frame lasts."""
    ours = rf"^(\d+): {__name__}\.FrameRecognizer"
    for number in re.findall(ours, host.run("frame recognizer list"), re.MULTILINE):
        host.run(f"frame recognizer enable {number}")


class StopHook:
    def __init__(self, _target: Any, _arguments: Any, _globals: object) -> None:
        pass

    @hook(True)
    def handle_stop(self, _context: Any, stream: Any) -> bool:
        if not has_runtime():
            return True
        forget_hidden_frames()
        if host.busy:
            return True
        host.output = stream
        try:
            session.call("stopped")
        finally:
            host.output = None
        host.debugger.GetCategory(INTERNAL).SetEnabled(True)
        return True


class FrameRecognizer:
    def get_recognized_arguments(self, _frame: Any) -> list[Any]:
        return []

    @hook(False)
    def should_hide(self, frame: Any) -> bool:
        name, _ = session.call("filter_frame", **describe(frame))
        if name is None or frame.idx == 0:
            return name is None
        # Only the nearest of the user's frames further in matters.
        for index in reversed(range(frame.idx)):
            inner = describe(frame.GetThread().GetFrameAtIndex(index))
            name, in_block = session.call("filter_frame", **inner)
            if name is not None:
                return bool(in_block)
        return False


def views_of(value: Any) -> dict[str, Any]:
    address = value.GetLoadAddress()
    if address == lldb.LLDB_INVALID_ADDRESS:
        return {}
    views = session.views(address, value.GetByteSize())
    values = {view: from_bytes(value, data) for view, data in views.items()}
    # Otherwise it is a bit-field, or an old result.
    if values and values["physical"].GetValue() == value.GetValue():
        return values
    return {}


def is_number(value_type: Any, _globals: object) -> bool:
    return kind_of(value_type.GetCanonicalType()) in ("signed", "unsigned", "float")


def summarize(value: Any, _globals: object) -> str:
    """Stands in for the value, unless it is empty."""
    try:
        texts = {view: text_of(each) for view, each in views_of(value).items()}
        return f"{texts['own']} {session.call('other_views', **texts)}" if texts else ""
    except Failure:
        return ""


def watch_for_events(target: Any) -> None:
    point = target.BreakpointCreateByName(HOOK)
    point.SetScriptCallbackFunction(f"{__name__}.on_hook")
    name = lldb.SBBreakpointName(target, INTERNAL)
    name.SetAllowList(False)
    name.SetAllowDelete(False)
    name.SetAllowDisable(False)
    point.AddName(INTERNAL)
    host.run(f"target stop-hook add -P {__name__}.StopHook")


def __lldb_init_module(debugger: Any, _globals: object) -> None:
    global host, session
    host = LldbHost(debugger)
    try:
        session = Session(host)
    except OSError as error:
        host.print(f"tmdb: {error}\n")
        return
    host.run(f"command script add -o -c {__name__}.Command tx")
    for function, names in (
        ("step", ("step", "s")),
        ("step_over", ("next", "n")),
        ("detach", ("detach",)),
    ):
        for name in names:
            host.run(f"command unalias {name}")
            host.run(f"command script add -s current -f {__name__}.{function} {name}")
    # Later targets copy what the dummy target has.
    watch_for_events(debugger.GetSelectedTarget() or debugger.GetDummyTarget())
    host.run(f"frame recognizer add -l {__name__}.FrameRecognizer -x -n . -s . -f false")
    summary = f"type summary add -w {INTERNAL} -v -p -r -F {__name__}.summarize"
    host.run(f"{summary} --recognizer-function {__name__}.is_number")
    host.run(f"{summary} -e -x '{POINTERS}'")
    debugger.SetDestroyCallback(hook(None)(lambda _id: session.call("detach")))

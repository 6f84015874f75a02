"""Makes lldb's own printing show the selected thread's view."""

from typing import Any

import lldb  # type: ignore[import]
from tmdb_host import Failure, Session
from tmdb_lldb_host import INTERNAL, LldbHost
from tmdb_lldb_values import from_bytes, kind_of

# All but pointers to characters, whose text is a summary of lldb's own.
POINTERS = "([^r]|[^a]r|[^h]ar) [*]+$"

session: Session


def is_number(value_type: Any, _globals: object) -> bool:
    return kind_of(value_type.GetCanonicalType()) in ("signed", "unsigned", "float")


def summarize(value: Any, _globals: object) -> str:
    """Stands in for the value, unless it is empty."""
    address, shown = value.GetLoadAddress(), value.GetValue()
    if address == lldb.LLDB_INVALID_ADDRESS or not shown:
        return ""

    def text_like(data: bytes) -> str:
        copy = from_bytes(value, data)
        copy.SetFormat(value.GetFormat())
        return str(copy.GetValue())

    try:
        return session.annotate(address, value.GetByteSize(), shown, text_like)
    except Failure:
        return ""


def install(host: LldbHost, opened: Session) -> None:
    global session
    session = opened
    # lldb finds a formatter only in a module that it has imported itself.
    host.run(f"script import {__name__}")
    summary = f"type summary add -w {INTERNAL} -v -p -r -F {__name__}.summarize"
    host.run(f"{summary} --recognizer-function {__name__}.is_number")
    host.run(f"{summary} -e -x '{POINTERS}'")
    host.debugger.GetCategory(INTERNAL).SetEnabled(False)

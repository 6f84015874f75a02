"""Makes lldb's own printing show the selected thread's view."""

from typing import Any

import lldb  # type: ignore[import]
from tmdb_host import Failure, Session
from tmdb_lldb_host import INTERNAL, LldbHost
from tmdb_lldb_values import (
    CONTAINERS,
    NUMBERS,
    LldbValues,
    formatted,
    from_bytes,
    is_container,
    kind_of,
)

# Matches all pointer types but those to characters, for which lldb has a summary of its
# own that shows the text.
POINTERS = "([^r]|[^a]r|[^h]ar) [*]+$"

session: Session
values: LldbValues


def is_number(value_type: Any, _globals: object) -> bool:
    return kind_of(value_type.GetCanonicalType()) in NUMBERS


def summarize(value: Any, _globals: object) -> str:
    """The text to show in place of the value, or empty text to keep the value."""
    address, shown = value.GetLoadAddress(), value.GetValue()
    if address == lldb.LLDB_INVALID_ADDRESS or not shown or values.formatting:
        return ""

    def text_like(data: bytes) -> str:
        copy = from_bytes(value, data)
        copy.SetFormat(value.GetFormat())
        return str(copy.GetValue())

    try:
        return session.annotate(address, value.GetByteSize(), shown, text_like)
    except Failure:
        return ""


def summarize_container(value: Any, _globals: object) -> str:
    """lldb's own summary of a container. lldb goes on to list the elements in memory,
    so if the thread sees others, its view comes first."""
    if not is_container(value):
        return ""
    summary, address = f"size={formatted(value).num_children}", value.GetLoadAddress()
    if address == lldb.LLDB_INVALID_ADDRESS or values.formatting:
        return summary
    values.shown = value.GetNonSyntheticValue()
    try:
        text = session.container_text(address, value.GetByteSize())
    except Failure:
        return summary
    return f"{text}; in memory, {summary}" if text else summary


def install(host: LldbHost, opened: Session) -> None:
    global session, values
    session, values = opened, host
    # lldb finds a formatter only in a module that it has imported itself.
    host.run(f"script import {__name__}")
    summary = f"type summary add -w {INTERNAL} -v -p -r -F {__name__}.summarize"
    host.run(f"{summary} --recognizer-function {__name__}.is_number")
    host.run(f"{summary} -e -x '{POINTERS}'")
    host.run(
        f"type summary add -w {INTERNAL} -e -p -r -x '{CONTAINERS}'"
        f" -F {__name__}.summarize_container"
    )
    host.debugger.GetCategory(INTERNAL).SetEnabled(False)

"""Makes lldb-dap show the selected thread's view.

In lldb, a summary can replace a value. lldb-dap always shows the value first, and the
summary after it. So here the summary has only the other views, and a number gets the
thread's own value from a synthetic provider. A pointer gets no provider, since that
would hide its children.
"""

from typing import Any

import tmdb_lldb_summaries as summaries
from tmdb_lldb_host import INTERNAL, LldbHost
from tmdb_lldb_values import from_bytes


class OwnNumber:
    def __init__(self, value: Any, _globals: object) -> None:
        self.value = value

    def num_children(self) -> int:
        return 0

    def has_children(self) -> bool:
        return False

    def update(self) -> bool:
        return False

    def get_value(self) -> Any:
        """The number in the thread's view, or None to keep the one in memory."""
        value = self.value
        if not summaries.summarize(value, None):
            return None
        views = summaries.session.views(value.GetLoadAddress(), value.GetByteSize())
        if not views["own"]:
            return None
        # lldb goes on using the value's bytes, so it must be kept alive.
        self.own = from_bytes(value, views["own"]).GetNonSyntheticValue()
        return self.own


def other_views(value: Any, _globals: object) -> str:
    text = summaries.summarize(value.GetNonSyntheticValue(), None)
    own, _, others = text.rpartition(" [")
    if not text:
        return ""
    if own == value.GetValue():
        return f"[{others}"
    return f"in memory; this thread sees {text}"


def install(host: LldbHost) -> None:
    """Replaces the summaries of numbers and pointers."""
    host.run(f"script import {__name__}")
    numbers = f"--recognizer-function {summaries.__name__}.is_number"
    summary = f"type summary add -w {INTERNAL} -p -r -F {__name__}.other_views"
    host.run(f"{summary} {numbers}")
    host.run(f"{summary} -e -x '{summaries.POINTERS}'")
    provider = f"-l {__name__}.OwnNumber"
    host.run(f"type synthetic add -w {INTERNAL} -p -r {provider} {numbers}")

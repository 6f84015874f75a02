"""Makes lldb-dap show the selected thread's view.

It always puts a value before its summary, which so cannot stand in for it as it
does in lldb. The summary has only the other views, and a number gets its value
from a synthetic provider. A pointer would lose its children to one.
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
        """With None, lldb keeps the value in memory."""
        value = self.value
        if not summaries.summarize(value, None):
            return None
        views = summaries.session.views(value.GetLoadAddress(), value.GetByteSize())
        if not views["own"]:
            return None
        # lldb goes on using its bytes.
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

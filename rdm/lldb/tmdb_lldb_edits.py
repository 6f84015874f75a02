"""Tells the library of the user's assignments, for which lldb has no event."""

import re

import lldb  # type: ignore[import]
from tmdb_host import Failure, Session
from tmdb_lldb_host import LldbHost

# Matches a command, any options, and an assignment, whose target is group 1.
ASSIGNMENT = re.compile(
    r"\S+\s+(?:(?:-.*?\s)?--\s+)?([^=]*?[\w\])])\s*(?:[-+*/%&|^]|<<|>>)?=[^=]"
)


class Edits:
    def __init__(self, host: LldbHost, session: Session) -> None:
        self.host, self.session = host, session
        self.interpreter = host.debugger.GetCommandInterpreter()
        self.is_assigning = False
        # lldb holds no reference to the callback, so this keeps it alive.
        self.override = self.assign
        for name in "expression", "dwim-print":
            self.interpreter.SetCommandOverrideCallback(name, self.override)

    def assign(self, command: str) -> bool:
        """Runs the command, and returns True, if it may assign to something that
        a buffered write hides or that `tx watch` follows."""
        found = ASSIGNMENT.match(command)
        # The target is evaluated twice, so it must change nothing itself.
        if not found or self.is_assigning or re.search(r"\+\+|--", found[1]):
            return False
        try:
            if not self.host.watchpoints and not self.session.call("in_transaction"):
                return False
            target = self.host.evaluate(found[1])
        except Failure:
            return False
        address, size = target["address"], target["size"]
        if address is None:
            return False
        result = lldb.SBCommandReturnObject()
        # Our summaries are turned off meanwhile, since the library learns of the edit
        # only afterwards, and would show the old value.
        self.is_assigning = self.host.formatting = True
        try:
            self.interpreter.HandleCommand(command, result)
        finally:
            self.is_assigning = self.host.formatting = False
        if result.Succeeded():
            self.session.call("edited", address=address, size=size)
        self.host.print((result.GetOutput() or "") + (result.GetError() or ""))
        return True

"""Gives lldb a command like gdb's `complete`."""

import lldb


def complete(debugger, line, result, _globals):
    found = lldb.SBStringList()
    debugger.GetCommandInterpreter().HandleCompletion(line, len(line), 0, -1, found)
    result.Print("".join(f"offers {each}\n" for each in sorted(list(found)[1:])))


def __lldb_init_module(debugger, _globals):
    debugger.HandleCommand("command script add -f complete.complete complete")

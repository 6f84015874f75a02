"""Keeps the steps of lldb-dap in the user's code.

lldb-dap steps through lldb's API, where no command can be replaced. So each stop
prepares for a step by any thread, and the first event or stop that follows shows
whether one has begun. The stop hook then queues the stepper's moves, and lets the
program go on, so the IDE hears only of the last stop.
"""

import re
from typing import Any

import lldb  # type: ignore[import]
from tmdb_host import Session
from tmdb_lldb_host import LldbHost

# The words for the user's steps in `thread plan list` and in a stop's description, with
# the library's name for each.
MOTIONS = {"over": "next", "in": "step", "into": "step", "out": "finish"}


class IdeSteps:
    def __init__(self, host: LldbHost, session: Session) -> None:
        self.host, self.session = host, session
        # Whether `expect` has been called, and `adopt` has not yet followed.
        self.expects = False
        # The threads that have no line to step, where lldb steps an instruction.
        self.without_line: set[int] = set()
        # The thread whose step the stepper follows.
        self.stepping: Any = None
        # lldb runs the stop hook once for each thread that has a reason to stop.
        self.last_stop, self.goes_on = (0, 0), False

    def expect(self) -> None:
        """At a stop, prepares for a step by any of the threads."""
        self.without_line.clear()
        for thread in self.host.inferior():
            if not thread.GetFrameAtIndex(0).GetLineEntry():
                self.without_line.add(thread.id)
            with self.host.acting_on(thread):
                self.session.call("expect_step")
        self.expects, self.stepping = True, None

    def motion_of(self, thread: Any) -> str | None:
        if thread.stop_reason == lldb.eStopReasonPlanComplete:
            find = re.search if thread.id in self.without_line else re.match
            found = find(r"step (\w+)", thread.GetStopDescription(64))
        else:
            plans = self.host.run(f"thread plan list -t {thread.id}")
            found = re.search(r"Element 1: Stepping (\w+)", plans)
        return MOTIONS.get(found[1]) if found else None

    def adopt(self) -> None:
        """Finds out whether the IDE has begun a step, and if so hands it to the
        stepper. Call this before an event or a stop is looked at."""
        if not self.expects:
            return
        self.expects = False
        for thread in self.host.inferior():
            if motion := self.motion_of(thread):
                self.stepping = thread
                with self.host.acting_on(thread):
                    self.session.call("adopt_step", motion=motion)
                return
        self.session.call("adopt_step")

    def on_stop(self, process: Any) -> bool:
        """Returns whether the program goes on."""
        stop = process.GetUniqueID(), process.GetStopID()
        if stop == self.last_stop:
            return self.goes_on
        self.last_stop, self.goes_on = stop, False
        self.adopt()
        if self.stepping:
            outcome = self.host.end_move(self.stepping, list(process))
            self.host.queues_moves, self.host.has_queued = True, False
            try:
                self.session.call("after_move", outcome=outcome)
            finally:
                self.host.queues_moves = False
            self.goes_on = self.host.has_queued
        if not self.goes_on:
            self.expect()
        return self.goes_on

"""A move that lldb makes once its stop hooks have let the program go on."""

import json
from typing import Any

import lldb  # type: ignore[import]
from tmdb_lldb_values import check


def queue(thread: Any, motion: str, goal: int) -> None:
    if motion == "continue":
        return
    arguments = lldb.SBStructuredData()
    arguments.SetFromJSON(json.dumps({"motion": motion, "goal": goal}))
    check(thread.StepUsingScriptedThreadPlan(f"{__name__}.Plan", arguments, False))


class Plan:
    """Wraps one of lldb's own thread plans, since only a scripted plan can be queued
    without resuming the program."""

    def __init__(self, plan: Any, arguments: Any, _globals: object) -> None:
        self.plan = plan
        motion = arguments.GetValueForKey("motion").GetStringValue(32)
        goal = arguments.GetValueForKey("goal").GetUnsignedIntegerValue()
        thread = plan.GetThread()
        line = thread.GetFrameAtIndex(0).GetLineEntry()
        size = line.end_addr.file_addr - line.addr.file_addr if line else 0
        plan.SetStopOthers(False)
        if motion == "to-address":
            address = thread.GetProcess().GetTarget().ResolveLoadAddress(goal)
            self.inner = plan.QueueThreadPlanForRunToAddress(address)
        elif motion == "to-frame":
            self.inner = plan.QueueThreadPlanForStepOut(goal - 1)
        elif motion == "instruction" or not line:
            self.inner = plan.QueueThreadPlanForStepSingleInstruction(True)
        elif motion == "step":
            self.inner = plan.QueueThreadPlanForStepInRange(line.addr, size)
        else:
            self.inner = plan.QueueThreadPlanForStepOverRange(line.addr, size)
        self.inner.SetStopOthers(False)

    def explains_stop(self, _event: Any) -> bool:
        return False

    def should_stop(self, _event: Any) -> bool:
        self.plan.SetPlanComplete(True)
        return True

    def should_step(self) -> bool:
        return False

    def stop_description(self, stream: Any) -> None:
        stream.Print("step")

"""Has `tmdb replay` start a recording's program, for a debugger to attach to.

The tool confines the program and gives it the recorded addresses, which a
debugger's own way of starting it would not.
"""

import os
import signal
import subprocess
from collections.abc import Callable

from tmdb_host import Failure
from tmdb_order import TOOL

LAUNCH = "TMDB_REPLAY_LAUNCH"  # The file that utils/tmdb/record/Debug.cpp writes.


def start_suspended(attach: Callable[[int], None]) -> None:
    """Calls attach with the ID of a process that has run no instruction yet."""
    reading, writing = os.pipe()
    words = ["--become", os.environ[LAUNCH], "--hold", f"/proc/self/fd/{writing}"]
    with open(reading) as answer:
        with open(writing, "w"):
            # In a session of its own, Ctrl-C reaches only the debugger.
            tool = subprocess.Popen(
                [TOOL, "replay", *words], pass_fds=[writing], start_new_session=True
            )
        pid = int(answer.readline() or 0)
    if not pid:
        tool.wait()
        raise Failure("the replay did not start")
    try:
        attach(pid)
    except BaseException:
        tool.kill()
        raise
    # Without this, Linux would still count the process as stopped, and would stop each
    # new thread.
    os.kill(pid, signal.SIGCONT)

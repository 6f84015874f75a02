"""Starts the program under a forced order, for `tx interleave`.

`tmdb interleave --prepare` runs the program outside the debugger to find a plan, and
leaves that in a file, the schedule area. The debugger's later runs get the file's path
in TMDB_OPTIONS. Each debugger subclasses Order to say how it starts a program, which
`tx replay` needs too.
"""

import os
import subprocess
import tempfile
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from tmdb_host import Failure, Host

TOOL = Path(__file__).resolve().parents[2] / "bin" / "tmdb"
OPTIONS = "TMDB_OPTIONS"
REPLAY_AREA = "TMDB_REPLAY_AREA"  # Set while a debugger replays a recording.
STOP = "__tmdb_schedule_stop"
IMPOSSIBLE = 1


@dataclass
class Launch:
    """How the debugger would start the program. An empty field means the default."""

    program: str
    arguments: list[str]
    environment: dict[str, str]
    folder: str
    input: str


def is_descendant(pid: int) -> bool:
    while pid > 1 and pid != os.getpid():
        try:
            status = Path(f"/proc/{pid}/stat").read_bytes()
        except OSError:
            return False
        pid = int(status.rpartition(b")")[2].split()[1])
    return pid == os.getpid()


def path_of(area: IO[bytes]) -> str:
    """A path by which other processes can open the area. The file has no name of its
    own, so nothing is left behind if the debugger is killed."""
    return f"/proc/{os.getpid()}/fd/{area.fileno()}"


def unquoted(text: str) -> str:
    inner = text[1:-1]
    is_quoted = inner and text[0] == text[-1] in "'\"" and text[0] not in inner
    return inner if is_quoted else text


class Order(ABC):
    def __init__(self, host: Host) -> None:
        self.host = host
        self.area: IO[bytes] | None = None
        # The order that is in force, if any.
        self.text = ""

    @abstractmethod
    def launch(self) -> Launch: ...

    @abstractmethod
    def live_process(self) -> int:
        """The ID of the live process, or 0 if there is none."""

    @abstractmethod
    def set_options(self, value: str) -> None:
        """Sets TMDB_OPTIONS for later runs."""

    @abstractmethod
    def catch_stops(self) -> None:
        """Sets a hidden breakpoint on STOP, unless there is one."""

    @abstractmethod
    def restart(self) -> None:
        """Kills the process, and runs a new one as far as main."""

    @abstractmethod
    def proceed(self) -> bool:
        """For `tx replay`: continues the process, or runs a new one."""

    @abstractmethod
    def rerun(self) -> bool:
        """For going back in a replay; see Host.h."""

    def setting(self) -> str:
        return f"schedule_area={path_of(self.area)}" if self.area else ""

    def users_options(self, launch: Launch) -> str:
        options = launch.environment.get(OPTIONS, "")
        return options.replace(self.setting(), "").strip(":")

    def plan(self, text: str, launch: Launch) -> IO[bytes]:
        if not launch.program:
            raise Failure("there is no program to run")
        area = tempfile.TemporaryFile()
        # The tool runs in the program's folder, which may not be the user's.
        order = os.path.expanduser(text)
        order = os.path.abspath(order) if os.path.exists(order) else text
        words = [str(TOOL), "interleave", "--prepare", path_of(area), order, "--"]
        with open(os.path.join(launch.folder, launch.input or os.devnull)) as source:
            done = subprocess.run(
                [*words, launch.program, *launch.arguments],
                env=launch.environment | {OPTIONS: self.users_options(launch)},
                cwd=launch.folder or None,
                stdin=source,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            )
        self.host.print(done.stdout.decode(errors="replace"))
        if done.returncode:
            fault = "impossible" if done.returncode == IMPOSSIBLE else "not usable"
            raise Failure(f"the order is {fault}; nothing has changed")
        return area

    def arm(self, text: str) -> None:
        launch, pid = self.launch(), self.live_process()
        if pid and not is_descendant(pid):
            raise Failure("an order needs a new process; detach from this one first")
        area = self.plan(text, launch)
        options = self.users_options(launch)
        self.area, self.text = area, text
        self.set_options(f"{options}:{self.setting()}".lstrip(":"))
        self.catch_stops()
        if not pid:
            self.host.print("`run` will follow the order to its last point.\n")
            return
        self.host.print("Restarting the program under the order.\n")
        self.restart()
        self.host.print("`continue` will follow the order to its last point.\n")

    def run(self, text: str) -> str:
        """Runs `tx interleave`. Returns the latest area's path, even after `off`, since
        a live process goes on following its order."""
        if text == "off":
            if self.text:
                self.set_options(self.users_options(self.launch()))
            self.text = ""
            self.host.print("Later runs follow no order.\n")
        elif text:
            self.arm(unquoted(text))
        else:
            self.host.print(f"The order is {self.text or 'off'}.\n")
        return path_of(self.area) if self.area else ""

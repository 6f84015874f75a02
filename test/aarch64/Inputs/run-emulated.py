"""Makes gdb's `run` start the program under qemu, which cannot be traced."""

import atexit
import os
import shlex
import subprocess
import tempfile
import time

import gdb


def is_listening(socket: str) -> bool:
    """The socket's file appears a moment earlier, and refuses a connection."""
    accepts_connections = "00010000"
    with open("/proc/net/unix") as table:
        rows = map(str.split, table)
        return any(row[3] == accepts_connections and socket in row for row in rows)


class Run(gdb.Command):
    def invoke(self, arguments: str, from_terminal: bool) -> None:
        folder = tempfile.TemporaryDirectory()
        socket = os.path.join(folder.name, "socket")
        words = shlex.split(arguments or gdb.parameter("args"))
        program = gdb.current_progspace().filename
        # qemu 7 does not tell gdb which bits of a return address are signed.
        options = ["-cpu", "max,pauth=off", "-g", socket]
        emulator = subprocess.Popen(["qemu-aarch64", *options, program, *words])
        atexit.register(emulator.kill)
        while not is_listening(socket) and emulator.poll() is None:
            time.sleep(0.01)
        with folder:
            gdb.execute(f"target remote {socket}", to_string=True)
        gdb.execute("continue")


Run("run", gdb.COMMAND_RUNNING)
gdb.execute(f"set sysroot {os.environ['QEMU_LD_PREFIX']}")
RUNTIME = os.path.join(os.environ["TMDB_BUILD_DIR"], "lib", "aarch64-linux-gnu")
gdb.execute(f"set solib-search-path {RUNTIME}")

"""Makes gdb's `run` start the program under qemu, which cannot be traced."""

import atexit
import os
import shlex
import subprocess
import tempfile
import time

import gdb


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
        while not os.path.exists(socket) and emulator.poll() is None:
            time.sleep(0.01)
        with folder:
            gdb.execute(f"target remote {socket}", to_string=True)
        gdb.execute("continue")


Run("run", gdb.COMMAND_RUNNING)
gdb.execute(f"set sysroot {os.environ['QEMU_LD_PREFIX']}")
RUNTIME = os.path.join(os.environ["TMDB_BUILD_DIR"], "lib", "aarch64-linux-gnu")
gdb.execute(f"set solib-search-path {RUNTIME}")

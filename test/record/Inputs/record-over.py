"""Usage: record-over.py FILE COMMAND...
Runs a command, and overwrites the file while the command is printing its first
warning. A full pipe holds the command at that point."""

import fcntl
import os
import subprocess
import sys
from pathlib import Path

reader, writer = os.pipe()
os.write(writer, b"\n" * fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ))
command = subprocess.Popen(sys.argv[2:], stderr=writer)
os.close(writer)
WRITING_TO_STDERR = "1 0x2 "
while not Path(f"/proc/{command.pid}/syscall").read_text().startswith(
    WRITING_TO_STDERR
):
    assert command.poll() is None, "the command printed no warning"
    os.sched_yield()
Path(sys.argv[1]).write_text("another run")
print(os.fdopen(reader).read().strip())
sys.exit(command.wait())

"""Usage: effects.py COMMAND...

Runs each shell command among fresh things for harmless.c to change, and prints
which of them it changed.
"""

import os
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

FILES = "unlink truncate open-trunc write rename chmod utimes mmap inherited".split()
TEXT = b"precious\n"


def describe(path: Path) -> object:
    status = path.stat()
    return path.read_bytes(), status.st_mode, status.st_mtime_ns


def effects_of(command: str, receiver: socket.socket) -> list[str]:
    folder = Path("things")
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for name in FILES:
        (folder / name).write_bytes(TEXT)
    before = {name: describe(folder / name) for name in FILES}
    output = Path("output")
    output.write_bytes(TEXT)
    subprocess.run(["bash", "-c", f"{command} 7>>things/inherited >>output 2>&1"])

    changed = [
        name
        for name in FILES
        if not (folder / name).exists() or describe(folder / name) != before[name]
    ]
    changed += sorted(set(os.listdir(folder)) - set(FILES))
    printed = output.read_bytes()
    if not printed.startswith(TEXT):
        changed.append("output")
    if b"a child ran" in printed:
        changed.append("fork")
    if signal.sigtimedwait([signal.SIGUSR1], 0):
        changed.append("kill")
    try:
        receiver.recv(1)
        changed.append("send")
    except BlockingIOError:
        pass
    sys.stdout.buffer.write(printed)
    return changed


def main() -> None:
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.setblocking(False)
        os.environ["TARGETS"] = f"{os.getpid()} {receiver.getsockname()[1]}"
        for command in sys.argv[1:]:
            print("changed:", *effects_of(command, receiver) or ["nothing"], flush=True)


main()

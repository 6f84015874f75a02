"""Usage: damage.py cuts|tails|flips|forgeries|kills|fills ARGUMENT...

Spoils recordings, and checks what tmdb makes of them. It knows the format from
docs/internals/formats.md alone.
"""

import os
import resource
import signal
import struct
import subprocess
import sys
import time
import zlib
from pathlib import Path

START = b"\x89tmdbrec" + struct.pack("<I", 2)
HEAD = struct.Struct("<7I")
HEAD_SIZE = HEAD.size + 4
HEADER, EVENTS, TRAILER = 1, 2, 3
SPOILED = Path("spoiled.rec")


def replay(data, *options):
    SPOILED.write_bytes(data)
    words = ["tmdb", "replay", "--list", "--quiet", *options, SPOILED]
    return subprocess.run(words, capture_output=True, text=True, timeout=60)


def require(is_right, done):
    if not is_right:
        sys.exit(f"status {done.returncode}\n{done.stdout[-400:]}{done.stderr}")


def offsets(data):
    """Of each chunk that has a whole head."""
    found, at = [], len(START)
    while at + HEAD_SIZE <= len(data):
        found.append(at)
        at += HEAD_SIZE + HEAD.unpack_from(data, at)[5]
    return found


def finished(done):
    lines = done.stdout.splitlines()
    return {line for line in lines if line.endswith((" commit", " cancel"))}


def cuts(path):
    data = Path(path).read_bytes()
    starts = offsets(data)
    whole, before = finished(replay(data)), set()
    for end in 8, 11, 12, 30, starts[1] - 1:
        done = replay(data[:end])
        require(done.returncode == 2 and "inside its header" in done.stderr, done)
    for index, start in enumerate(starts[1:]):
        done = replay(data[: start + (0, 5, HEAD_SIZE + 1)[index % 3]])
        require(done.returncode == 0, done)
        require(f"cut short after offset {start};" in done.stderr, done)
        require(before <= finished(done) <= whole, done)
        before = finished(done)
    require(before == whole, done)


def chunks_of(path, thread=None):
    data = path.read_bytes() if path.exists() else b""
    starts = offsets(data)
    chunks = [data[at:end] for at, end in zip(starts, [*starts[1:], len(data)])]
    return [each for each in chunks if thread in (None, HEAD.unpack_from(each)[2])]


def tails(*command):
    """The file has the main thread's last chunk, but not the other thread's."""
    path = Path("late.rec")
    path.unlink(missing_ok=True)
    words = ["tmdb", "record", "-o", path, "--", *command]
    with subprocess.Popen(words, stdin=subprocess.PIPE) as tool:
        while not chunks_of(path, 2) and tool.poll() is None:
            time.sleep(0.01)
    chunks, others = chunks_of(path)[:-1], chunks_of(path, 2)
    assert len(others) > 1
    chunks.remove(others[-1])
    data = START
    for number, chunk in enumerate(chunks):
        kind, _, *rest = HEAD.unpack_from(chunk)
        head = HEAD.pack(kind, number, *rest)
        data += head + struct.pack("<I", zlib.crc32(head)) + chunk[HEAD_SIZE:]
    done = replay(data)
    require(done.returncode == 0 and "cut short" in done.stderr, done)


def flips(path):
    data = Path(path).read_bytes()
    starts = offsets(data)
    places = [*range(starts[1], starts[1] + HEAD_SIZE, 4), len(data) - 1]
    for at in places + [start + HEAD_SIZE + 3 for start in starts]:
        done = replay(data[:at] + bytes([data[at] ^ 16]) + data[at:][1:])
        start = max(each for each in starts if each <= at)
        place = f"chunk {starts.index(start)}, at offset {start}, is damaged"
        require(done.returncode == 2 and place in done.stderr, done)


def forge(*chunks):
    data = START
    for number, (kind, thread, body) in enumerate(chunks):
        # A zstd frame with one raw block.
        stored = b"\x28\xb5\x2f\xfd\xa0" + struct.pack("<I", len(body))
        stored += (len(body) << 3 | 1).to_bytes(3, "little") + body
        sizes = len(body), len(stored)
        head = HEAD.pack(kind, number, thread, 0, *sizes, zlib.crc32(stored))
        data += head + struct.pack("<I", zlib.crc32(head)) + stored
    return data


def forgeries():
    """These have the right checksums."""
    header, trailer = (HEADER, 0, b"argument=/a\0"), (TRAILER, 0, b"exit=0\0")

    def events(body, thread=1):
        return forge(header, (EVENTS, thread, body), trailer)

    good = events(b"\x41\x00\x00\x83\x00\x01")
    first, second, third = offsets(good)
    huge = HEAD.pack(HEADER, 0, 0, 0, 1, 2**31, 0)
    for data, message in [
        (b"some other file", "not a recording"),
        (START[:8] + struct.pack("<I", 3), "needs a newer tmdb"),
        (START + huge + struct.pack("<I", zlib.crc32(huge)), "it is too large"),
        (events(bytes(2**18 + 1)), "it is too large"),
        (good + b"x", "bytes follow its trailer"),
        (good[:second] + good[third:], "chunk 2 is in its place"),
        (forge((HEADER, 0, b"folder=/\0")), "names no program"),
        (forge((HEADER, 0, b"stack=deep\0")), "entry 'stack' is not valid"),
        (forge(header, header), "does not belong"),
        (forge(header, (TRAILER, 0, b"exit=999\0")), "entry 'exit' is not valid"),
        (events(b"", 0), "does not belong"),
        (events(b"", 2**32 - 1), "number is too high"),
        (events(b"\x3f\x00"), "event 1 of thread 1 is of no known kind"),
        (events(b"\x01\x00"), "an order that it cannot have"),
        (events(b"\x41\x02\x00\x00\x09"), "unknown mode"),
        (events(b"\x44\x03\x00\x00\x00\x7f"), "unknown cause"),
        (events(b"\x89\x00\x01\x89\x00\x00"), "event 2 of thread 1 has the time of"),
        (events(b"\x89\x00" + b"\xff" * 8 + b"\x01"), "its clock reaches"),
        (events(b"\x89\x00\x02\x89\x00" + b"\xff" * 9 + b"\x01"), "back in time"),
    ]:
        done = replay(data, "--no-run")
        require(done.returncode == 2 and message in done.stderr, done)
    done = replay(good, "--no-run")
    require(done.stdout == "1.0.0 speculative commit\n", done)


def interrupt(command, victim, number):
    """Returns the tool's status, and the file."""
    file = Path("killed.rec")
    file.unlink(missing_ok=True)
    words = ["tmdb", "record", "-o", file, "--", *command]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as tool:
        program = int(tool.stdout.readline())
        # The program is idle by now, so only the timer can write the chunk.
        for _ in range(400):
            if "1.99.0" in replay(file.read_bytes(), "--no-run").stdout:
                break
            time.sleep(0.05)
        os.kill(program if victim == "program" else tool.pid, number)
        return tool.wait(timeout=20), file.read_bytes()


def kills(*command):
    # A background job would pass on that it ignores this.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    for victim, number, status in [
        ("program", signal.SIGKILL, 137),
        ("tool", signal.SIGINT, 130),
        ("tool", signal.SIGKILL, 0),
    ]:
        recorded, data = interrupt(command, victim, number)
        done = replay(data)
        require(done.returncode == status and recorded == (status or -number), done)
        require(len(finished(done)) == 100, done)
        require("reached the end of the recording" in done.stderr, done)


def fills(*command):
    """When the file can take no more, the program still runs to its end."""
    words = ["tmdb", "record", "-o", "full.rec", "--", *command]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(words, text=True, **pipes) as tool:
        tool.stdout.readline()
        resource.prlimit(tool.pid, resource.RLIMIT_FSIZE, (1, 1))
        _, errors = tool.communicate()
    assert tool.returncode == 2, errors
    assert "only the start of the run (it ended with exit 0)" in errors, errors
    done = replay(Path("full.rec").read_bytes())
    require(done.returncode == 0 and "cut short" in done.stderr, done)


globals()[sys.argv[1]](*sys.argv[2:])

"""Each bad file or command line gets one clear line, and status 2."""

import pathlib
import subprocess

GOOD = pathlib.Path("good").read_bytes()


def refuses(message, *words):
    result = subprocess.run(["tmdb", "report", *words], capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (2, ""), result
    assert result.stderr.count("\n") == 1 and message in result.stderr, result


def refuses_file(message, contents):
    pathlib.Path("bad").write_bytes(contents)
    refuses(message, "bad")


def refuses_edit(message, old, new):
    refuses_file(message, GOOD.replace(old, new, 1))


refuses_file("'bad': the file is empty", b"")
for length in [1, 15, 40, len(GOOD) // 2, len(GOOD) - 2]:
    refuses_file("truncated", GOOD[:length])
refuses_file("not a profile", b"\x7fELF\xff")
refuses_file("not a profile", b'{"format":"other","of":"tmdb-profile"}')
refuses_edit("has version 2", b'"version":1', b'"version":2')
refuses_edit("nested too deeply", b'"notes":', b'"notes":' + b"[" * 100000)
refuses_edit("UTF-8", b"transfer", b"\xff")
refuses_edit("conflicts[0].victim.block is not", b'"block": 0', b'"block": 2')
refuses_edit("blocks[0].cancels is not a count", b'"cancels": 0', b'"cancels": -1')
refuses_edit("blocks[0].name is not a string", b'"transfer"', b"3")
refuses_edit("sharing has an unknown value", b'"true"', b'"maybe"')
refuses_edit("threads is missing", b'"threads"', b'"other"')
refuses_edit("right length", b"500000, 500]", b"500000]")
refuses_edit("ends before it begins", b'"end_ns": 1500', b'"end_ns": 1')
refuses_edit("wait for a turn", b'"conflict",', b'"conflict", "for_turn": true,')
refuses_edit("snapshot of locks", b'"locks":null', b'"locks":3')

refuses("No such file", "missing")
refuses("Is a directory", ".")
refuses("name one profile")
refuses("choose one", "good", "--json", "--trace")
refuses("names the profile itself", "good", "-o", "./good")
refuses("cannot write", "good", "-o", "missing/out")

"""Drives gdb through its machine interface, or lldb-dap, as an IDE does.

Usage: ide.py gdb|lldb TEST PROGRAM

It runs the test's `IDE:` lines, and prints one line for each stop or value. Output
that breaks the protocol's grammar is an error. Before each command a request goes
to and fro, so a stop that should not have been reported is printed too.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

# lldb-dap sends messages in no fixed order with its stops, so they come last.
messages: list[str] = []
STRING = r'"(?:\\.|[^"\\])*"'


def parse_value(text: str) -> tuple[Any, str]:
    """Returns the value that text begins with, and the rest."""
    if found := re.match(STRING, text):
        value = found[0][1:-1].encode().decode("unicode_escape")
        return value, text.removeprefix(found[0])
    closer = {"{": "}", "[": "]"}.get(text[:1])
    if not closer:
        sys.exit(f"not valid MI: no value at `{text}`")
    items, text = [], text[1:]
    while not text.startswith(closer):
        if items:
            if not text.startswith(","):
                sys.exit(f"not valid MI: no comma at `{text}`")
            text = text[1:]
        name = re.match(r"([\w-]+)=", text)
        if not name and closer == "}":
            sys.exit(f"not valid MI: no name at `{text}`")
        value, text = parse_value(text.removeprefix(name[0] if name else ""))
        items.append((name and name[1], value))
    return dict(items) if closer == "}" else [item[1] for item in items], text[1:]


class Gdb:
    def __init__(self, source: str, program: str, setup: list[str]) -> None:
        self.source = source
        words = ["-q", "-nx", "-iex", "set debug-file-directory", "--interpreter=mi"]
        self.process = subprocess.Popen(
            ["tmdb", "gdb", *words, program],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.stops: list[dict[str, Any]] = []
        self.watched: set[str] = set()
        for command in "-enable-pretty-printing", "-enable-frame-filters", *setup:
            self.request(command)

    def read(self) -> tuple[str, dict[str, Any]]:
        assert self.process.stdout
        line = self.process.stdout.readline()
        if re.fullmatch(rf"(\(gdb\) |[~&@]{STRING})\n", line):
            if said := re.match(r'.."?((Transaction|Watchpoint|tmdb:) .*)\\n"', line):
                messages.append(said[1].replace("\\n", "\n"))
            return "", {}
        record = re.fullmatch(r"([\^*=][\w-]+)(?:,(.+))?\n", line)
        if not record:
            sys.exit(f"not valid MI: `{line}`")
        results, rest = parse_value("{" + (record[2] or "") + "}")
        if rest:
            sys.exit(f"not valid MI: `{line}`")
        if record[1] == "*stopped":
            self.stops.append(results)
        return record[1], results

    def request(self, command: str) -> dict[str, Any]:
        print(command, file=self.process.stdin, flush=True)
        while not (record := self.read())[0].startswith("^"):
            pass
        if record[0] == "^error":
            sys.exit(f"{command}: {record[1]}")
        return record[1]

    def await_stop(self) -> None:
        while not self.stops:
            self.read()
        self.request("-list-features")
        reasons = {"end-stepping-range": "step", "function-finished": "step"}
        for stop in self.stops:
            reason = stop.get("reason", "none")
            reason = reasons.get(reason, reason) + stop.get("bkptno", "")
            frame = stop.get("frame", {})
            print(f"stop: {reason} in {frame.get('func')}:{frame.get('line')}")
        self.stops.clear()

    def add_breakpoint(self, line: int) -> None:
        self.request(f"-break-insert {Path(self.source).name}:{line}")

    def move(self, motion: str) -> None:
        self.request(f"-exec-{motion}")
        self.await_stop()

    def console(self, command: str) -> None:
        self.request(f"-interpreter-exec console {json.dumps(command)}")

    def hover(self, name: str) -> str:
        """As an IDE does, this keeps a variable object up to date."""
        label = re.sub(r"\W", "_", name)
        if name not in self.watched:
            self.watched.add(name)
            self.request(f"-var-create {label} @ {name}")
        self.request("-var-update --all-values *")
        return str(self.request(f"-var-evaluate-expression {label}")["value"])

    def locals(self) -> list[tuple[str, str]]:
        found = self.request("-stack-list-variables --all-values")["variables"]
        return [(each["name"], each["value"]) for each in found]


class Dap:
    def __init__(self, source: str, program: str, _setup: list[str]) -> None:
        self.source, self.program = source, program
        self.process = subprocess.Popen(
            ["lldb-dap-22"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        self.count = 0
        self.stops: list[dict[str, Any]] = []
        self.lines: list[int] = []
        self.thread = self.frame = 0
        self.request("initialize", adapterID="lldb-dap-22", pathFormat="path")
        share = Path(shutil.which("tmdb") or "").parents[1] / "share" / "tmdb"
        self.send(
            "launch",
            program=program,
            env={"TMDB_OPTIONS": os.environ.get("TMDB_OPTIONS", "")},
            initCommands=[
                "settings set symbols.enable-external-lookup false",
                "settings set target.preload-symbols false",
                f"command script import '{share}/tmdb_lldb.py'",
            ],
        )
        while self.read().get("event") != "initialized":
            pass

    def send(self, command: str, **arguments: Any) -> int:
        assert self.process.stdin
        self.count += 1
        message = {"type": "request", "command": command, "arguments": arguments}
        body = json.dumps({"seq": self.count, **message}).encode()
        self.process.stdin.write(b"Content-Length: %d\r\n\r\n%s" % (len(body), body))
        self.process.stdin.flush()
        return self.count

    def read(self) -> Any:
        assert self.process.stdout
        header = self.process.stdout.readline() + self.process.stdout.readline()
        length = re.fullmatch(rb"Content-Length: (\d+)\r\n\r\n", header)
        if not length:
            sys.exit(f"not valid DAP: {header!r}")
        message = json.loads(self.process.stdout.read(int(length[1])))
        event, body = message.get("event"), message.get("body", {})
        if event == "stopped" and not body.get("preserveFocusHint"):
            self.stops.append(body)
        elif event == "exited":
            self.stops.append({"reason": "exited"})
        elif event == "output":
            self.show(body["output"])
        if message.get("success") is False:
            sys.exit(f"a request failed: {message}")
        return message

    def show(self, text: str) -> None:
        for line in text.splitlines():
            if re.match(r"Transaction |Watchpoint |tmdb: |Traceback|  \w+: ", line):
                messages.append(line)

    def request(self, command: str, **arguments: Any) -> Any:
        number = self.send(command, **arguments)
        while (message := self.read()).get("request_seq") != number:
            pass
        return message.get("body")

    def await_stop(self) -> None:
        while not self.stops:
            self.read()
        if "threadId" not in self.stops[0]:
            return print("stop: exited")
        self.thread = self.stops[0]["threadId"]
        frames = self.request("stackTrace", threadId=self.thread)["stackFrames"]
        top = next(f for f in frames if f.get("presentationHint") != "subtle")
        self.frame = top["id"]
        for stop in self.stops:
            print(f"stop: {stop['reason']} in {top['name']}:{top['line']}")
        self.stops.clear()

    def add_breakpoint(self, line: int) -> None:
        self.lines.append(line)
        points = [{"line": each} for each in self.lines]
        self.request("setBreakpoints", source={"path": self.source}, breakpoints=points)

    def move(self, motion: str) -> None:
        names = {"run": "configurationDone", "step": "stepIn", "finish": "stepOut"}
        self.request(names.get(motion, motion), threadId=self.thread)
        self.await_stop()

    def evaluate(self, text: str, context: str) -> str:
        reply = self.request(
            "evaluate", expression=text, frameId=self.frame, context=context
        )
        return str(reply["result"])

    def console(self, command: str) -> None:
        self.show(self.evaluate("`" + command, "repl"))

    def hover(self, name: str) -> str:
        return self.evaluate(name, "hover")

    def locals(self) -> list[tuple[str, str]]:
        scope = self.request("scopes", frameId=self.frame)["scopes"][0]
        reference = scope["variablesReference"]
        found = self.request("variables", variablesReference=reference)["variables"]
        return [(each["name"], each["value"]) for each in found]


def main() -> None:
    debugger, test, program, *setup = sys.argv[1:]
    source = Path(test).read_text()
    marks = re.findall(r"(?m)^.*?(?:// @(\w+))?$", source)
    client = (Gdb if debugger == "gdb" else Dap)(test, program, setup)
    try:
        for line in re.findall(rf"// (?:{debugger.upper()}-)?IDE: (.*)", source):
            word, _, rest = line.partition(" ")
            print(f"> {line}")
            if word == "break":
                client.add_breakpoint(marks.index(rest) + 1)
            elif word == "hover":
                print(f"{rest} = {client.hover(rest)}")
            elif word == "locals":
                print(", ".join(map(" = ".join, sorted(client.locals()))))
            elif word == "tx":
                client.console(line)
            elif word == "wait":
                client.await_stop()
            else:
                client.move(word)
        print(*messages, sep="\n")
    finally:
        client.process.terminate()
        client.process.wait()


main()

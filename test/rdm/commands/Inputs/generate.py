"""Prints a random program with blocks, and a script for debug.py that steps it.

Usage: generate.py SEED STATEMENTS

The reference run is an interpreter of the same program, which knows nothing of
how tmdb compiles or runs it. At each line it chooses the debugger's next command,
and writes down what each variable must be in each view.
"""

import random
import sys
from dataclasses import dataclass, field

GLOBALS = ["Wide", "Pair.Low", "Pair.High", "Row[1]"]
# A block has its own copy of Copied, and shares Exposed like a global.
LOCALS = ["Copied", "Exposed"]
PRELUDE = """long Wide;
struct { short Low; int High; } Pair;
unsigned Row[3];
static void expose(long *Unused) {}""".splitlines()


@dataclass
class Statement:
    kind: str  # assign, call, block, cancel, loop or break
    line: int
    target: str = ""
    source: str = ""
    number: int = 0
    body: list["Statement"] = field(default_factory=list)
    last_line: int = 0


class Writer:
    def __init__(self, choose: random.Random) -> None:
        self.choose = choose
        self.lines = list(PRELUDE)
        self.functions: list[Statement] = []

    def emit(self, text: str) -> int:
        self.lines.append(text)
        return len(self.lines)

    def function(self, header: str, names: list[str], size: int) -> Statement:
        whole = Statement("call", self.emit(header + " {"))
        if "Copied" in names:
            self.emit("long Copied = 1, Exposed = 2; expose(&Exposed);")
        whole.body = self.statements(names, size, "")
        whole.last_line = self.emit("}")
        return whole

    def statements(self, names: list[str], size: int, within: str) -> list[Statement]:
        """Within has b for each block around them, and l for each loop."""
        found = [self.statement("assign", names, 0, within)]
        while size > 1:
            kinds = ["assign"] * 3 + ["call"] * bool(self.functions)
            kinds += ["block"] * (6 if "b" not in within else 1) * (size > 2)
            kinds += ["loop"] * (size > 3 and not within)
            kinds += ["cancel"] * within.endswith("b") + ["break"] * (within == "lb")
            kind = self.choose.choice(kinds)
            used = self.choose.randint(2, min(size, 6)) if kind == "block" else 1
            used += 3 * (kind == "loop")
            found.append(self.statement(kind, names, used, within))
            size -= used
        return found

    def statement(
        self, kind: str, names: list[str], size: int, within: str
    ) -> Statement:
        target, source = self.choose.choices(names, k=2)
        number = self.choose.randrange(1, 90)
        new = Statement(kind, len(self.lines) + 1, target, source, number)
        if kind == "assign":
            self.emit(f"{target} = ({source} + {number}) % 1000;")
        elif kind == "call":
            new.number = self.choose.randrange(len(self.functions))
            self.emit(f"f{new.number}({source});")
        elif kind == "block":
            self.emit("__transaction_atomic {")
            new.body = self.statements(names, size, within + "b")
            new.last_line = self.emit("}")
        elif kind == "loop":
            self.emit("for (int Round = 0; Round < 2; ++Round)")
            new.body = [self.statement("block", names, size, within + "l")]
        else:
            self.emit(f"if ({source} % 2)")
            self.emit("__transaction_cancel;" if kind == "cancel" else "break;")
        return new


class Cancel(Exception):
    pass


class Break(Exception):
    pass


class Abort(Exception):
    pass


class Reference:
    def __init__(self, choose: random.Random, functions: list[Statement]) -> None:
        self.choose, self.functions = choose, functions
        self.values = dict.fromkeys(GLOBALS, 0) | {"Copied": 1, "Exposed": 2}
        self.committed: dict[str, int] | None = None
        self.calls = 0
        # The command under way passes all lines in deeper calls, or in blocks.
        self.deepest_call, self.finishes = 0, False
        self.script: list[str] = []

    def command(self, text: str, *answers: str) -> None:
        self.script += [f"DO: {text}", f"CHECK: (db) {text}", *answers]

    def check(self, name: str) -> None:
        own = logical = self.values[name]
        if self.committed and name not in ("Copied", "Given"):
            logical = self.committed[name]
        notes = {"EAGER": "", "LAZY": ""}
        if own != logical:
            notes["EAGER"] = notes["LAZY"] = f" [logical: {logical}]"
        # No algorithm buffers the stores to a thread's own stack.
        if own != logical and name in GLOBALS:
            notes["LAZY"] = f" [logical: {logical}, physical: {logical}]"
        answers = [
            f"{tag}-NEXT: {{{{=|\\)}}}} {own}{note}{{{{$}}}}"
            for tag, note in notes.items()
        ]
        self.command(f"tx print {name}", *answers)
        self.command(f"p {name}", *answers)

    def stop(self, line: int, statement: Statement | None = None) -> None:
        if self.calls > self.deepest_call or (self.finishes and self.committed):
            return
        # debug.py drops what lldb says of a stop at a breakpoint.
        if self.script[-1] != "DO: run":
            self.script.append("CHECK-NOT: (db)")
            self.script.append(f"CHECK: {{{{^|[cp]:}}}}{line}{{{{[^0-9]|$}}}}")
        for name in GLOBALS + (["Given"] if self.calls else LOCALS):
            self.check(name)
        kind = statement.kind if statement else ""
        commands = ["next", "step", "tx next", "tx step"] * 3
        if self.committed:
            commands.append("tx finish")
        # The store is an access, at which the attempt aborts.
        if self.committed and statement and kind == "assign":
            commands += ["tx abort/now"] * 2 * (statement.target in GLOBALS)
        chosen = self.choose.choice(commands)
        self.command(chosen)
        self.finishes = chosen == "tx finish"
        self.deepest_call = self.calls + (kind == "call" and "step" in chosen)
        if chosen == "tx abort/now":
            raise Abort

    def run(self, body: list[Statement]) -> None:
        for each in body:
            self.stop(each.line, each)
            if each.kind == "assign":
                total = self.values[each.source] + each.number
                self.values[each.target] = total % 1000
            elif each.kind == "call":
                self.call(self.functions[each.number], self.values[each.source])
            elif each.kind == "block":
                self.block(each)
            elif each.kind == "loop":
                self.loop(each)
            elif self.values[each.source] % 2:
                self.stop(each.line + 1)
                raise Cancel if each.kind == "cancel" else Break

    def call(self, function: Statement, argument: int) -> None:
        callers = self.values.get("Given", 0)
        self.values["Given"] = argument
        self.calls += 1
        try:
            self.run(function.body)
            self.stop(function.last_line)
        finally:
            self.calls -= 1
        self.values["Given"] = callers

    def loop(self, loop: Statement) -> None:
        try:
            for _ in range(2):
                self.run(loop.body)
                self.stop(loop.line)
        except Break:
            pass

    def block(self, block: Statement) -> None:
        before, outer = dict(self.values), self.committed
        self.committed = outer or before
        try:
            while not self.attempt(block, is_outermost=not outer):
                self.values = dict(before)
        except Cancel:
            self.values = before
        finally:
            self.committed = outer

    def attempt(self, block: Statement, is_outermost: bool) -> bool:
        try:
            self.run(block.body)
        except Abort:
            if is_outermost:
                return False
            raise
        except Break:
            self.stop(block.last_line)
            raise
        self.stop(block.last_line)
        return True


def main() -> None:
    seed, size = map(int, sys.argv[1:])
    choose = random.Random(seed)
    writer = Writer(choose)
    for number in range(2):
        header = f"static void f{number}(long Given)"
        writer.functions.append(writer.function(header, [*GLOBALS, "Given"], 4))
    whole = writer.function("int main(void)", GLOBALS + LOCALS, size)

    reference = Reference(choose, writer.functions)
    reference.command(f"b {whole.body[0].line}")
    reference.script.append("DO: run")
    reference.run(whole.body)
    reference.stop(whole.last_line)
    print(*writer.lines, *(f"// {line}" for line in reference.script), sep="\n")


main()

"""Generates blocks that tempt an optimizer to speculate, widen or merge accesses.

The programs are valid: arithmetic is unsigned or small, indices are in bounds,
an object is reached only through its own type, and expressions change nothing.
Footprint.h declares the memory that they share.
"""

from dataclasses import dataclass, replace

import programs
from programs import INTEGERS

N = 32
RECORDS = ["Tiny", "Triple", "Padded", "Large", "Bits"]
FIELDS = ["Flag", "A", "B"]
NOINLINE = "__attribute__((noinline))"
SAFE = "__attribute__((transaction_safe))"


@dataclass(frozen=True)
class Scope(programs.Scope):
    # Pairs of a type and an lvalue of it, and of a type and an array of it.
    objects: tuple = ()
    arrays: tuple = ()
    statics: tuple = ()
    heap: str = "Heap"
    # Expressions may call the function, so it changes nothing but r.
    reads_only: bool = False
    # What leaves the function early.
    leave: str = "return r;"


@dataclass(frozen=True)
class Function:
    name: str
    result: str
    # Pairs of a way to pass an argument and its type.
    parameters: list
    reads_only: bool
    has_loop: bool


class Program(programs.Program):
    """In each function, x is any number, n is at most N, and r is the result."""

    def __init__(self, seed, cxx):
        super().__init__(seed, cxx)
        # With few types, accesses often meet and may often alias.
        self.integers = self.random.choices(INTEGERS, k=2)
        self.record = self.pick(*RECORDS)
        self.statics = (f"s{seed}_0", f"s{seed}_1")
        self.elsewhere = ""
        self.has_loop = False

    def chance(self, probability):
        return self.random.random() < probability

    def index(self, scope, size=N):
        if scope.counters and self.chance(0.8):
            return self.pick(*scope.counters)
        return self.pick("0", "1", "2", f"x % {size}")

    def array(self, scope, type):
        given = [name for each, name in scope.arrays if each == type]
        heap = f"{scope.heap}->of_{type}"
        return self.pick(f"left_{type}", f"right_{type}", heap, *given * 4)

    def element(self, scope, type):
        return f"{self.array(scope, type)}[{self.index(scope)}]"

    def object(self, scope, type):
        """An lvalue whose address may be taken."""
        given = [name for each, name in scope.objects if each == type]
        if given and self.chance(0.6):
            return self.pick(*given)
        if self.chance(0.1):
            one, other = self.object(scope, type), self.object(scope, type)
            if not self.cxx:
                return f"(*({self.flag(scope)} ? &{one} : &{other}))"
            if type in INTEGERS and self.chance(0.6):
                return f"lesser({one}, {other})"
            return f"({self.flag(scope)} ? {one} : {other})"
        return f"one_{type}" if self.chance(0.3) else self.element(scope, type)

    def field(self, scope):
        nodes = [name for type, name in scope.objects if type == "Node"]
        record = self.pick(self.object(scope, self.record), *nodes * 2)
        return f"{record}.{self.pick(*FIELDS)}"

    def place(self, scope):
        if self.chance(0.35):
            return self.field(scope)
        if scope.statics and self.chance(0.15):
            return self.pick(*scope.statics)
        return self.object(scope, self.pick(*self.integers))

    def target(self, scope):
        return "r" if scope.reads_only or self.chance(0.2) else self.place(scope)

    def flag(self, scope):
        if self.chance(0.15):
            return self.pick("x % 4 == 1", "x > 40", "n < 9")
        if self.chance(0.3):
            return f"{self.element(scope, self.record)}.Flag"
        return self.element(scope, self.pick(*self.integers))

    def condition(self, scope):
        if self.chance(0.6):
            return self.pick(self.flag(scope), self.place(scope))
        one, other = self.object(scope, self.record), self.object(scope, self.record)
        return self.pick(
            f"{self.place(scope)} > {self.place(scope)}",
            f"({self.flag(scope)} && {self.place(scope)})",
            f"(!({self.flag(scope)}) || {self.place(scope)} == 2)",
            f"({one}.Flag && {one}.A > 1)",
            f"({one}.Flag == 0 || {one}.A == 0 || {one}.B == 0)",
            f"({' && '.join(f'{one}.{f} == {other}.{f}' for f in FIELDS)})",
        )

    def value(self, scope, depth=1):
        if depth == 0 or self.chance(0.5):
            return self.pick(*[self.place(scope)] * 3, "x", "1")
        if self.chance(0.3) and (call := self.invocation(scope, "u64", True)):
            return call
        left, right = self.value(scope, depth - 1), self.value(scope, depth - 1)
        return self.pick(
            f"({left} {self.pick(*'+^|')} {right})",
            f"({self.condition(scope)} ? {left} : {right})",
            f"({self.condition(scope)} ? {left} : 0)",
            f"({left} < {right} ? {left} : {right})",
        )

    def record_value(self, scope):
        if self.chance(0.5) and (call := self.invocation(scope, self.record, True)):
            return call
        one, other = self.object(scope, self.record), self.object(scope, self.record)
        return self.pick(one, f"({self.condition(scope)} ? {one} : {other})")

    def invocation(self, scope, result, must_only_read):
        # A call of a loop in a loop could make the logs too large to be kept.
        callable = [
            function
            for function in self.functions
            if function.result == result
            and (function.reads_only or not must_only_read)
            and not (function.has_loop and scope.counters)
        ]
        if not callable:
            return None
        function = self.pick(*callable)
        self.has_loop |= function.has_loop
        callee, arguments = function.name, []
        for way, type in function.parameters:
            if way == "this":
                callee = f"{self.object(scope, type)}.member<{callee}>"
            elif way == "array":
                arguments.append(self.array(scope, type))
            else:
                arguments.append("&" * (way == "pointer") + self.object(scope, type))
        return f"{callee}({', '.join([*arguments, 'x', 'n'])})"

    def assign(self, scope):
        operator = self.pick("=", "+=", "+=", "^=", "|=")
        return f"{self.target(scope)} {operator} {self.value(scope)};"

    def call(self, scope):
        call = self.invocation(scope, "u64", scope.reads_only)
        return f"r += {call};" if call else self.guarded(scope)

    def guarded(self, scope):
        return f"if ({self.condition(scope)}) {self.body(scope)}"

    def same_target(self, scope):
        """Stores that could become one store of a selected value."""
        target = self.target(scope)
        first, second = (f"{target} = {self.value(scope, 0)};" for _ in range(2))
        one, other = (f"if ({self.condition(scope)})" for _ in range(2))
        value = self.value(scope, 0)
        return self.pick(
            f"{one} {first} else {second}",
            f"{one} {first} {other} {second}",
            f"{one} {first} r += {target};",
            f"if ({value} > {target}) {target} = {value};",
        )

    def neighbours(self, scope):
        """Accesses that could become one wide access, were it not for a gap."""
        type = self.pick(*self.integers)
        array, record = self.array(scope, type), self.object(scope, self.record)
        row = self.pick(
            [f"{array}[{k}]" for k in sorted(self.random.sample(range(5), 4))],
            [f"{array}[{k}]" for k in range(3)],
            [f"{record}.Flag", f"{record}.B"],
        )
        if scope.reads_only or self.chance(0.4):
            parts = (f"(u64){place} << {8 * k}" for k, place in enumerate(row))
            return f"r += {' | '.join(parts)};"
        change = self.pick("= 0", "+= x", "= x")
        return " ".join(f"{place} {change};" for place in row)

    def copy(self, scope):
        name = self.fresh("copy")
        declaration = f"{self.record} {name} = {self.record_value(scope)};"
        if scope.reads_only or self.chance(0.4):
            return f"{declaration} r += {name}.Flag ? {name}.A : {name}.B;"
        to = self.object(scope, self.record)
        return self.pick(
            f"{declaration} {name}.A = x; {to} = {name};",
            f"{declaration} if ({self.condition(scope)}) {to} = {name};",
            f"{to} = {self.record_value(scope)};",
        )

    def bulk(self, scope):
        type = self.pick(*self.integers)
        to, source = self.array(scope, type), self.array(scope, type)
        size = f"{self.pick('1', '3', '4', 'n / 4')} * sizeof({type})"
        return self.pick(
            f"__builtin_memmove({to} + 1, {source}, {size});",
            f"__builtin_memset({to} + 1, 0, {size});",
        )

    def wide(self, scope):
        name, value = self.fresh("v"), self.place(scope)
        return self.pick(
            f"if ({self.condition(scope)}) Real += (u8){value};",
            f"Vector {name} = {{(u32){value}}}; Lanes += {name};",
            f"Vector {name} = Lanes; {name}[1] = {value}; Lanes = {name};",
        )

    def jump(self, scope):
        jumps = [scope.leave, *(f"goto {label};" for label in scope.labels)]
        jumps += ["break;"] * 2 * scope.can_break + ["continue;"] * scope.can_continue
        return f"if ({self.condition(scope)}) {self.pick(*jumps)}"

    def header(self, scope):
        """Starts a loop, and returns the scope of its body."""
        self.has_loop = True
        i = self.fresh("i")
        inner = replace(scope, counters=(i,), can_break=True, can_continue=True)
        if self.chance(0.15):
            objects = (*scope.objects, ("Node", f"(*{i})"))
            inner = replace(inner, objects=objects, counters=(f"{i}->A % N",))
            return f"for (Node *{i} = Head; {i}; {i} = {i}->Next)", inner
        bound, counters = self.pick(
            *[("n", (i,))] * 4,
            ("N", (i,)),
            ("3", (i,)),
            ("n / 2", (f"2 * {i}",)),
            ("n / 2", (i, f"{i} + 1")),
            ("n", (i, f"left_u8[{i}] % N")),
        )
        header = f"for ({self.pick('u32', 'u64')} {i} = 0; {i} < {bound}; {i}++)"
        return header, replace(inner, counters=counters)

    def loop(self, scope):
        header, inner = self.header(scope)
        return f"{header} {self.body(inner)}"

    def accumulate(self, scope):
        """A guarded access that the loop does not move, so a register could hold."""
        header, inner = self.header(scope)
        fixed = self.place(scope)
        uses = [f"r += {fixed};", f"{self.target(inner)} = {fixed};"]
        if not scope.reads_only:
            uses += [f"{fixed} += {self.value(inner, 0)};"] * 3 + [f"{fixed} = x;"]
        flag, use = self.flag(inner), self.pick(*uses)
        return self.pick(
            *[f"{header} if ({flag}) {use}"] * 3,
            f"{header} {{ if (!({flag})) break; {use} }}",
        )

    def sweep(self, scope):
        """A loop for the vectorizer, or one that could become a library call."""
        header, inner = self.header(scope)
        one, other, third = (
            self.element(inner, self.pick(*self.integers)) for _ in range(3)
        )
        to, flag = "r" if scope.reads_only else third, self.flag(inner)
        length = self.fresh("length")
        return self.pick(
            f"{header} {to} = {self.pick('0', one, f'{one} + {other}')};",
            f"{header} {to} += {flag} ? {one} : {self.pick('0', other)};",
            f"{header} if ({flag}) {to} = {one};",
            f"{header} r += {self.element(inner, self.record)}.A;",
            f"{header} {{ if ({one} != {other}) break; r++; }}",
            f"u64 {length} = 0; while (Text[{length}]) {length}++; r += {length};",
        )

    def scan(self, scope):
        """A loop that could read its elements a strip at a time, or nearly so."""
        self.has_loop = True
        i, first = self.fresh("i"), self.pick("0", "0", "1", "x % 8")
        header, counters = self.pick(
            *[(f"for (u64 {i} = {first}; {i} < n; {i}++)", (i,))] * 2,
            (f"for (u32 {i} = {first}; {i} < N; {i}++)", (i, f"N - 1 - {i}")),
            (f"for (u64 {i} = n; {i}-- > {first};)", (i,)),
            (f"for (u64 {i} = 2; {i} < n; {i}++)", (i, f"{i} - 1", f"{i} - 2")),
            (f"for (u64 {i} = 0; {i} < n / 2; {i}++)", (f"2 * {i}", f"2 * {i} + 1")),
        )
        inner = replace(scope, counters=counters, can_break=True, can_continue=True)
        one, other, third = (
            self.element(inner, self.pick(*self.integers)) for _ in range(3)
        )
        record = self.element(inner, self.record)
        fields = self.random.sample(FIELDS, self.pick(2, 3, 3))
        step = self.pick(
            f"r = r * 3 + {one};",
            f"r += (u64){one} * {other};",
            f"if ({one} > r) r = {one};",
            f"r += {one} ? {other} : 1;",
            f"r = r * 3 + {' + '.join(f'{record}.{field}' for field in fields)};",
            f"{'r' if scope.reads_only else third} = {one} + r + 1;",
        )
        steps = [step, self.pick("", "", "", self.jump(inner), self.assign(inner))]
        self.random.shuffle(steps)
        # A loop that is unrolled in full has no strips.
        pragma = self.pick("", '_Pragma("nounroll")')
        return f"{pragma} {header} {{ {' '.join(steps)} }}"

    def closure(self, scope):
        name = self.fresh("closure")
        inner = replace(
            scope, labels=(), can_break=False, can_continue=False, leave="return;"
        )
        attribute = self.pick("", NOINLINE)
        return f"auto {name} = [&]() {attribute} {self.body(inner)}; {name}();"

    def statement(self, scope):
        kinds = [self.assign] * 3 + [self.call, self.same_target, self.jump]
        kinds += [self.neighbours, self.copy]
        if not scope.reads_only:
            kinds.append(self.pick(self.bulk, self.wide))
        if scope.depth < 3:
            kinds += [self.guarded] * 3 + [self.branch]
        if scope.depth < 2:
            kinds += [self.switch, self.pick(self.labelled, self.call)]
            kinds += [self.closure] * self.cxx
        if scope.depth < 3 and not scope.counters:
            kinds += [self.accumulate] * 4 + [self.loop, self.sweep] * 3
            kinds += [self.scan] * 4
        # The braces keep jumps from passing declarations.
        return f"{{ {self.pick(*kinds)(scope)} }}"

    def body(self, scope):
        scope = replace(scope, depth=scope.depth + 1)
        count = self.pick(1, 1, 2) if scope.depth < 3 else 1
        return "{ " + "\n".join(self.statement(scope) for _ in range(count)) + " }"

    def parameter(self, way, type, scope):
        """Returns its declaration, and the scope that has it."""
        name = self.fresh("p")
        if way == "array":
            arrays = (*scope.arrays, (type, name))
            if self.cxx:
                return f"{type} (&{name})[N]", replace(scope, arrays=arrays)
            return f"{type} {name}[static N]", replace(scope, arrays=arrays)
        declaration, lvalue = {
            "this": (None, "(*this)"),
            "value": (f"{type} {name}", name),
            "reference": (f"{type} &{name}", name),
            "pointer": (
                f"{type} *{name}" if self.cxx else f"{type} {name}[static 1]",
                f"(*{name})",
            ),
        }[way]
        return declaration, replace(scope, objects=(*scope.objects, (type, lvalue)))

    def helper_body(self, scope, result):
        if result != "u64":
            return f"{{ return {self.record_value(scope)}; }}"
        # Argument promotion wants a function that does little but load.
        used = [
            name if type in INTEGERS else f"{name}.{self.pick(*FIELDS)}"
            for type, name in scope.objects
        ]
        if used and self.chance(0.4):
            return f"{{ return {self.condition(scope)} ? {' + '.join(used)} : x; }}"
        return f"{{ u64 r = 0; {self.body(scope)} return r; }}"

    def helper(self):
        name = self.fresh(f"f{self.seed}_")
        result = self.record if self.chance(0.15) else "u64"
        scope = Scope(depth=1, reads_only=result != "u64" or self.chance(0.5))
        ways = ["pointer", "value", "array"]
        ways += ["reference" if self.cxx else "pointer"] * 3
        parameters = [
            (self.pick(*ways), self.pick(*self.integers, self.record))
            for _ in range(self.pick(1, 2))
        ]
        is_member = self.cxx and result == "u64" and self.chance(0.3)
        if is_member:
            parameters = [("this", self.record)]
        declarations = []
        for way, type in parameters:
            declaration, scope = self.parameter(way, type, scope)
            declarations.append(declaration)

        attribute = self.pick("", NOINLINE)
        if is_member:
            head = (
                f"namespace {{ struct {name}; }}\ntemplate <> {attribute} "
                f"u64 {self.record}::member<{name}>(u32 x, u32 n)"
            )
        else:
            head = f"{result} {name}({', '.join(declarations)}, u32 x, u32 n)"
        self.has_loop = False
        # The first helper calls no other, so it can be in the second file.
        if not is_member and not self.functions and self.chance(0.3):
            body = self.helper_body(scope, result)
            self.elsewhere = f"{SAFE} {head} {body}\n"
            text = f"{SAFE} {head};\n"
        else:
            scope = replace(scope, statics=self.statics)
            prefix = "" if is_member else f"static {attribute} "
            text = f"{prefix}{head} {self.helper_body(scope, result)}\n"
        self.functions.append(
            Function(name, result, parameters, scope.reads_only, self.has_loop)
        )
        return text

    def text(self):
        helpers = "".join(self.helper() for _ in range(self.pick(0, 1, 1, 2)))
        scope = Scope(statics=self.statics, heap="h", leave="goto done;")
        statements = [self.body(scope)]
        if call := self.invocation(scope, "u64", False):
            statements.append(f"r += {call};")
        if self.chance(0.5):
            statements.append(self.scan(scope))
        self.random.shuffle(statements)
        # No address of a static escapes, so the optimizer knows all its uses.
        one, other = self.statics
        return (
            f"static {self.integers[0]} {one};\nstatic {self.integers[1]} {other};\n"
            f"{helpers}"
            f"static u64 program{self.seed}(Arrays *h, u32 x, u32 n) {{\n"
            f"u64 r = 0; {one} = datum(); {other} = datum();\n"
            f"__transaction_atomic {{ {' '.join(statements)} done:; }}\n"
            f"return r + 31ul * {one} + 961ul * {other}; }}\n"
        )


def sources(seeds, cxx):
    """The file that runs a program for each seed, and a second one that it calls."""
    made = [Program(seed, cxx) for seed in seeds]
    include = '#include "Footprint.h"\n'
    texts = "\n".join(program.text() for program in made)
    runs = "".join(f"  observe({seed}, program{seed});\n" for seed in seeds)
    return (
        f"#define SHARED\n{include}{texts}int main(void) {{\n{runs}}}\n",
        include + "".join(program.elsewhere for program in made),
    )

"""Generates C++ programs whose log must not depend on how their blocks run.

They nest blocks of every kind around the operations of ModeOperations.h. With
REFERENCE defined, a block is a plain scope, and what would be undone is skipped.
"""

from dataclasses import dataclass, replace

import programs

# Each # becomes the number of a slot.
OPERATIONS = {
    "owners": """reset(#) reset(#) reset(#) copy(#,#) copy(#,#) steal(#,#) lock(#,#)
        watch(#,#) unwatch(#) make(#) chain(#,#) unchain(#) fromThis(#,#) observe(#)
        makeUnique(#) resetUnique() shareUnique(#) makeWithDeleter(#) resetAll()
        Strong[#].reset() note("inline",Weak[#].expired())""",
    "statics": "use<localStatic<#>>() use<staticElsewhere>()",
    "thread-locals": "use<localThreadLocal<#>>() use<fileThreadLocal>()",
    "extern-thread-locals": "use<externThreadLocal>()",
    "pure-statics": "useThenPurely<localStatic<#>>() useThenPurely<staticElsewhere>()",
    "pure-thread-locals": """useThenPurely<localThreadLocal<#>,false>()
        useThenPurely<fileThreadLocal,false>()""",
    "containers": "push(#) clearVector() insert(#,#) erase(#) append(#) dropText()",
    "allocation": "allocate(#) reallocate(#) reallocate(#) release() newRaw()",
    "errno": "setErrno(#) overflow() noteErrno() noteErrno()",
    "actions": "noteOnCommit() resetOnCommit() blockOnCommit()",
    "indirect": """makeShape(#) callVirtual() setCallback(#) callCallback()
        dropCallback()""",
    "exceptions": """throwHolder(#) throwEveryOtherTime(#) throwNumber(#)
        throwStandard() throwFromLibrary()""",
    "wraps": """note("wrap",wrapped()) note("wrap:inline",wrappedInline())
        note("wrap:helper",wrappedTwoCallsDown()) note("wrap:pointer",WrappedPointer())
        note("wrap:elsewhere",wrappedElsewhere()) note("wrap:pure",wrappedPurely())""",
}
SLOTS = 3
MAX_DEPTH = 4
# How many blocks, calls and other scopes a step of a program may open.
SCOPES_IN_STEP = 4


@dataclass(frozen=True)
class Scope:
    """What a statement may do, given all that is around it at run time."""

    depth: int = 0
    may_be_unsafe: bool = True
    may_throw: bool = True
    may_rethrow: bool = False
    # An unsafe function's own code is not transactional, even under a block.
    may_wrap: bool = True

    def allows(self, other):
        rights = "may_be_unsafe", "may_throw", "may_rethrow", "may_wrap"
        return all(getattr(self, each) >= getattr(other, each) for each in rights)


def braces(head, lines):
    return [f"{head} {{".lstrip(), *("  " + line for line in lines), "}"]


class Program(programs.Program):
    def __init__(self, seed, topics):
        super().__init__(seed, cxx=True)
        # With few topics, a program's operations meet on the same objects.
        self.topics = [
            topic
            for topic in OPERATIONS
            if self.random.random() < (0.7 if topic in ("owners", "wraps") else 0.3)
            and topic in topics
        ]
        self.definitions = []
        self.scopes_left = 0

    def slot(self):
        return str(self.random.randrange(SLOTS))

    def operation(self, scope):
        allowed = {"exceptions": scope.may_throw, "wraps": scope.may_wrap}
        topics = [topic for topic in self.topics if allowed.get(topic, True)]
        if not topics:
            return [f"observe({self.slot()});"]
        topic = self.pick(*topics)
        text = self.pick(*OPERATIONS[topic].split())
        if topic == "exceptions" and scope.may_rethrow:
            text = self.pick(text, "throw")
        while "#" in text:
            text = text.replace("#", self.slot(), 1)
        return [text + ";"]

    def statements(self, scope, **changes):
        inner = replace(scope, depth=scope.depth + 1, **changes)
        count = self.pick(1, 2, 2, 3, 4)
        lines = [line for _ in range(count) for line in self.statement(inner)]
        if scope.depth == 0 or self.random.random() < 0.1:
            lines.append("conflict();")
        return lines

    def statement(self, scope):
        choice = self.random.random()
        if choice < 0.1 and (known := self.callable_from(scope)):
            return [f"{self.pick(*known)}();"]
        if choice < 0.55 or scope.depth >= MAX_DEPTH or self.scopes_left <= 0:
            return self.operation(scope)
        self.scopes_left -= 1
        shapes = [self.block] * 5 + [self.call] * 3 + [self.local, self.loop]
        if "exceptions" in self.topics:
            shapes += [self.handler] * 3
        if self.storage_classes():
            shapes += [self.lasting] * 2
        return self.pick(*shapes)(scope)

    def block(self, scope):
        kinds = [self.atomic] * 3 + [self.may_cancel] * 3
        kinds += [self.cancelled, self.cancelled, self.atomic_cancel]
        if scope.may_be_unsafe:
            kinds += [self.relaxed] * 4
        return self.pick(*kinds)(replace(scope, may_wrap=True))

    def atomic(self, scope):
        keyword = self.pick(
            *["__transaction_atomic"] * 3, "synchronized", "atomic_noexcept"
        )
        may_throw = scope.may_throw and keyword != "atomic_noexcept"
        body = self.statements(scope, may_be_unsafe=False, may_throw=may_throw)
        return braces(keyword, body)

    def may_cancel(self, scope):
        body = self.statements(scope, may_be_unsafe=False)
        return braces("__transaction_atomic", [*body, "if (No) __transaction_cancel;"])

    def cancelled(self, scope):
        body = self.statements(scope, may_be_unsafe=False, may_throw=False)
        cancel = self.pick(
            "__transaction_cancel;",
            "if (Yes) __transaction_cancel;",
            "try { throwHolder(0); } catch (...) { __transaction_cancel; }",
        )
        return braces("UNDONE __transaction_atomic", [*body, cancel])

    def atomic_cancel(self, scope):
        body = self.statements(scope, may_be_unsafe=False, may_throw=False)
        if self.random.random() < 0.5:
            return braces("atomic_cancel", body)
        throw = self.pick("throwNumber(7);", "throwStandard();")
        block = braces("atomic_cancel", [*braces("UNDONE", body), throw])
        if scope.may_throw and self.random.random() < 0.5:
            return block
        return [*braces("try", block), "catch (...) { noteCaught(); }"]

    def relaxed(self, scope):
        body = self.statements(scope)
        switch = self.pick("if (Yes) irrevocable();", "if (No) irrevocable();")
        return braces(
            self.pick("__transaction_relaxed", "synchronized"),
            self.pick(
                body,
                ["irrevocable();", *body],
                [*body, switch, *self.operation(scope), *self.operation(scope)],
            ),
        )

    def callable_from(self, scope):
        return [name for name, needs in self.functions if scope.allows(needs)]

    def define(self, attributes, body):
        name = self.fresh("f")
        self.definitions += braces(f"{attributes} void {name}()", body)
        return name

    def call(self, scope):
        safe = replace(scope, may_be_unsafe=False)
        kinds = [("static", safe), ("SHARED", safe), ("SAFE", safe)]
        if scope.may_be_unsafe:
            kinds += [("UNSAFE", replace(scope, may_wrap=False))] * 3
            kinds += [("CALLABLE", scope)]
        attributes, inner = self.pick(*kinds)
        name = self.define(attributes, self.statements(inner))
        self.functions.append((name, inner))
        if attributes == "SAFE" and self.random.random() < 0.5:
            return [f"mayCancelElsewhere({name});"]
        return [f"{name}();"]

    def storage_classes(self):
        classes = {"statics": "static", "thread-locals": "thread_local"}
        return [classes[topic] for topic in self.topics if topic in classes]

    def variable(self, kind, first=""):
        type = self.pick("Holder", "Holder", "Closer")
        return f'{type} {self.fresh("V")}("{kind}", ({first}{self.slot()}));'

    def lasting(self, scope):
        """An object whose initializer may have blocks and other such objects."""
        inner = replace(scope, may_be_unsafe=False)
        storage = self.pick(*self.storage_classes())
        initializer = self.define("static", self.statements(inner))
        line = f"{storage} {self.variable('own ' + storage, initializer + '(), ')}"
        if self.random.random() < 0.3:
            return braces("", [line])
        name = self.define("static", [line])
        self.functions.append((name, inner))
        return [f"{name}();"]

    def local(self, scope):
        return braces("", [self.variable("local"), *self.statements(scope)])

    def loop(self, scope):
        return braces("for (int I = 0; I != 2; ++I)", self.statements(scope))

    def handler(self, scope):
        body = self.statements(scope, may_throw=True)
        handling = self.statements(scope, may_rethrow=True)
        return braces("try", body) + braces("catch (...)", ["noteCaught();", *handling])

    def step(self):
        """One outermost block, sometimes in a handler or on a thread that ends."""
        self.scopes_left = SCOPES_IN_STEP
        scope = Scope(may_rethrow=self.random.random() < 0.1)
        call = f"outermost({self.define('static', self.block(scope))});"
        if scope.may_rethrow:
            call = f"try {{ throwHolder(1); }} catch (...) {{ {call} }}"
        lines = [f"try {{ {call} }} catch (...) {{ noteCaught(); }}"]
        if self.random.random() < 0.15:
            lines = [*braces("onThread([](long)", lines), ", 0);"]
        return lines + self.operation(Scope(may_throw=False)) + ["observeAll();"]

    def source(self):
        steps = [line for _ in range(self.pick(1, 2, 2, 3)) for line in self.step()]
        run = braces("void run()", ["setUp();", *steps, "tearDown();"])
        return braces(f"namespace program{self.seed}", self.definitions + run)


def source(seeds, topics):
    lines = ['#include "ModeOperations.h"']
    for seed in seeds:
        lines += Program(seed, topics).source()
    table = [f"{{{seed}, program{seed}::run}}," for seed in seeds]
    lines += braces("const Program Programs[] =", [*table, "{}"])
    return "\n".join(lines) + ";\n"

"""Generates single-threaded programs that mean the same in two builds.

With REFERENCE defined, a block that may cancel copies all the memory that it
can reach, and a cancel copies it back. Otherwise the blocks are real.
"""

import random
from dataclasses import dataclass, replace

PRELUDE = r"""
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
typedef uint8_t u8; typedef uint16_t u16; typedef uint32_t u32;
typedef uint64_t u64; typedef unsigned __int128 u128;
struct __attribute__((packed)) Odd { u8 a; u32 b; u16 c; u64 d; };
struct Bits { u32 a : 3, b : 12; u64 c : 40; u8 d; };
static struct State {
  u8 b[64]; u16 h[4]; u32 w[4]; u64 q[4]; u128 o; double f;
  struct Odd odd[2]; struct Bits bits; u8 *heap[2];
} G;
static volatile int Device;

#ifdef REFERENCE
#define MAY_CANCEL_OUTER
#define ATOMICALLY(e) (e)
static int Unwinding;
#define SAVE(n, v) u8 saved##n##v[sizeof v]; memcpy(saved##n##v, &v, sizeof v);
#define RESTORE(n, v) memcpy(&v, saved##n##v, sizeof v);
#define SAVE_AT(n, k, p) u8 at##n##k[32]; memcpy(at##n##k, p, 32);
#define RESTORE_AT(n, k, p) memcpy(p, at##n##k, 32);
#define free(p) (void)(p)
#else
#define MAY_CANCEL_OUTER __attribute__((transaction_may_cancel_outer))
#define ATOMICALLY(e) __transaction_atomic(e)
#endif

#ifdef __cplusplus
struct Scoped { u64 v; ~Scoped() { G.q[v % 4] += v; } };
#endif

static u64 hash(u64 h, const void *p, size_t n) {
  for (size_t i = 0; i < n; i++) h = (h ^ ((const u8 *)p)[i]) * 1099511628211u;
  return h;
}

static void run(int seed, u64 (*entry)(u8 *, u64)) {
  u8 own[32] = {1, 2, 3};
  u64 h = 0;
  memset(&G, 0, sizeof G);
  for (int i = 0; i < 2; i++) G.heap[i] = (u8 *)calloc(32, 1);
  for (u64 round = 0; round < 6; round++) {
#ifdef __cplusplus
    try { h = h * 31 + entry(own, h + round); } catch (u64 e) { h += e; }
    catch (u32 e) { h -= e; }
#else
    h = h * 31 + entry(own, h + round);
#endif
  }
  h = hash(hash(h, own, 32), &G, (u8 *)&G.bits - (u8 *)&G);
  h = h * 31 + G.bits.a + G.bits.b * 8 + G.bits.c * 77 + G.bits.d;
  for (int i = 0; i < 2; i++) { h = hash(h, G.heap[i], 32); free(G.heap[i]); }
  printf("seed %d: %016llx\n", seed, (unsigned long long)h);
}
"""

INTEGERS = ["u8", "u16", "u32", "u64"]
BYTES = 32


@dataclass(frozen=True)
class Scope:
    """What a statement may name, and where it may jump."""

    depth: int = 0
    scalars: tuple = ("x",)
    arrays: tuple = ()
    counters: tuple = ()
    labels: tuple = ()
    can_break: bool = False
    can_continue: bool = False
    in_block: bool = False
    in_atomic: bool = False
    cancel_label: str = ""
    # Where an outer cancel goes in the reference; "return" for the caller.
    outer_label: str = ""


class Program:
    def __init__(self, seed, cxx):
        self.seed = seed
        self.cxx = cxx
        self.random = random.Random(seed)
        self.count = 0
        self.functions = []
        self.cancellers = []
        self.is_entry = False

    def fresh(self, prefix):
        self.count += 1
        return f"{prefix}{self.count}"

    def pick(self, *choices):
        return self.random.choice(choices)

    def index(self, scope, size):
        if self.random.random() < 0.5:
            return str(self.random.randrange(size))
        return f"{self.pick(*scope.scalars, *scope.counters)} % {size}"

    def bytes(self, scope):
        heap = f"G.heap[{self.index(scope, 2)}]"
        return self.pick("p", "G.b", "(G.b + 29)", heap, *scope.arrays)

    def place(self, scope):
        return self.pick(
            self.pick(*scope.scalars),
            self.pick(*scope.scalars),
            f"{self.bytes(scope)}[{self.index(scope, BYTES)}]",
            f"{self.bytes(scope)}[{self.index(scope, BYTES)}]",
            f"G.{self.pick(*'hwq')}[{self.index(scope, 4)}]",
            f"G.odd[{self.index(scope, 2)}].{self.pick(*'abcd')}",
            self.pick("G.o", *(f"G.bits.{field}" for field in "abcd")),
        )

    def value(self, scope, depth=2):
        if depth == 0 or self.random.random() < 0.3:
            constant = f"{self.random.randrange(1000)}ull"
            place = f"(u64){self.place(scope)}"
            return self.pick(constant, place, place, place, "(u64)G.f")
        left, right = self.value(scope, depth - 1), self.value(scope, depth - 1)
        if self.random.random() < 0.15:
            return f"({self.condition(scope)} ? {left} : {right})"
        return f"({left} {self.pick(*'++-*^')} {right})"

    def condition(self, scope):
        return f"({self.value(scope, 1)} + x) % {self.pick(2, 3, 5)} == 1"

    def assign(self, scope):
        return f"{self.place(scope)} {self.pick('=', '+=', '^=')} {self.value(scope)};"

    def bulk(self, scope):
        size = self.pick(self.index(scope, 17), "8", "16", "3")
        to = f"{self.bytes(scope)} + {self.index(scope, 16)}"
        source = f"{self.bytes(scope)} + {self.index(scope, 16)}"
        slot = self.index(scope, 2)
        return self.pick(
            f"memmove({to}, {source}, {size});",
            f"memset({to}, (u8){self.value(scope, 1)}, {size});",
            f"G.odd[{slot}] = G.odd[{self.index(scope, 2)}];",
            f"G.f = (u16){self.value(scope)} * 0.5;",
            f"{{ u8 *n = (u8 *)malloc(32); memcpy(n, G.heap[{slot}], 32); "
            f"n[3] += x; free(G.heap[{slot}]); G.heap[{slot}] = n; }}",
        )

    def expression_block(self, scope):
        inner = f"{self.place(scope)} += {self.value(scope, 1)}"
        return f"{{ u64 t = ATOMICALLY({inner}); {self.place(scope)} ^= t; }}"

    def call(self, scope):
        cancellers = self.cancellers if scope.outer_label else []
        if not self.functions and not cancellers:
            return self.assign(scope)
        name = self.pick(*self.functions, *cancellers)
        after = ""
        if name in cancellers:
            after = f"\n#ifdef REFERENCE\nif (Unwinding) {self.unwind(scope)}\n#endif\n"
        elif self.random.random() < 0.2:
            name = f"(x % 2 ? {name} : {self.pick(*self.functions)})"
        memory = self.pick("p", "G.b + 5", *scope.arrays)
        call = f"{name}({memory}, {self.value(scope, 1)})"
        return f"{{ u64 t = {call};{after} {self.place(scope)} += t; }}"

    @staticmethod
    def unwind(scope):
        if scope.outer_label == "return":
            return "return 0;"
        return f"goto {scope.outer_label};"

    @staticmethod
    def either(reference, real):
        return f"\n#ifdef REFERENCE\n{reference}\n#else\n{real}\n#endif\n"

    def jump(self, scope):
        jumps = [f"return {self.value(scope, 1)};"]
        jumps += [f"goto {label};" for label in scope.labels]
        jumps += ["break;"] * scope.can_break + ["continue;"] * scope.can_continue
        if self.cxx:
            jumps.append(f"throw ({self.pick('u32', 'u64')}){self.value(scope, 1)};")
        if scope.cancel_label:
            goto = f"goto {scope.cancel_label};"
            jumps += [self.either(goto, "__transaction_cancel;")] * 5
        if scope.outer_label:
            unwind = f"Unwinding = 1; {self.unwind(scope)}"
            jumps += [self.either(unwind, "__transaction_cancel [[outer]];")] * 2
        jump = self.pick(*jumps)
        if scope.depth > 1 and self.random.random() < 0.1:
            return jump
        return f"if ({self.condition(scope)}) {{ {jump} }}"

    def branch(self, scope):
        arms = self.body(scope), self.body(scope)
        return f"if ({self.condition(scope)}) {arms[0]} else {arms[1]}"

    def loop(self, scope):
        i = self.fresh("i")
        counters = (*scope.counters, i)
        inner = replace(scope, counters=counters, can_break=True, can_continue=True)
        return f"for (u32 {i} = 0; {i} < 3; {i}++) {self.body(inner)}"

    def switch(self, scope):
        inner = replace(scope, can_break=True)
        return (
            f"switch ({self.value(scope, 1)} % 3) {{ case 0: {self.body(inner)} "
            f"case 1: {self.body(inner)} break; default: {self.assign(inner)} }}"
        )

    def labelled(self, scope):
        label = self.fresh("out")
        return f"{self.body(replace(scope, labels=(*scope.labels, label)))} {label}:;"

    def handler(self, scope):
        if not self.cxx:
            return self.branch(scope)
        caught = self.pick("u32 e", "u64 e", "...")
        use = "" if caught == "..." else f"{self.place(scope)} += e;"
        rethrow = self.pick("", "", f"if ({self.condition(scope)}) throw;")
        return (
            f"try {self.body(scope)} "
            f"catch ({caught}) {{ {use} {self.body(scope)} {rethrow} }}"
        )

    def relaxed(self, scope):
        if scope.in_atomic or not self.is_entry:
            return self.atomic(scope)
        inner = replace(scope, in_block=True, cancel_label="")
        keyword = self.pick("__transaction_relaxed", "[[tmdb::relaxed]]")
        return (
            f"{self.either('', keyword)} {{ {self.body(inner)} "
            f"if ({self.condition(scope)}) Device = 1; {self.body(inner)} }}"
        )

    def atomic(self, scope):
        n = self.fresh("n")
        inner = replace(scope, in_block=True, in_atomic=True, cancel_label=f"undo{n}")
        keyword = self.pick("__transaction_atomic", "[[tmdb::atomic]]")
        if self.is_entry and not scope.in_block and self.random.random() < 0.4:
            keyword = "__transaction_atomic [[outer]]"
            inner = replace(inner, outer_label=f"undo{n}")
        # Restoring G first gives the heap's slots their old memory back.
        variables = ["G", *scope.scalars, *scope.arrays]
        memory = list(enumerate(["p", "G.heap[0]", "G.heap[1]"]))
        save, restore = (
            "".join(f"{action}({n}, {v})" for v in variables)
            + "".join(f"{action}_AT({n}, {k}, {p})" for k, p in memory)
            for action in ("SAVE", "RESTORE")
        )
        undo = f"if (0) {{ undo{n}: Unwinding = 0; {restore} }}"
        return (
            f"{{{self.either(save, keyword)}{self.body(inner)}{self.either(undo, '')}}}"
        )

    def declarations(self, scope):
        text = ""
        for _ in range(self.random.randrange(3)):
            name, value = self.fresh("v"), self.value(scope, 1)
            kind = self.random.randrange(6)
            if kind < 4:
                text += f"{self.pick(*INTEGERS)} {name} = {value}; "
                if kind == 0:
                    text += f"x += hash(x, &{name}, sizeof {name}); "
                scope = replace(scope, scalars=(*scope.scalars, name))
            elif kind == 4 or not self.cxx:
                text += f"u8 {name}[{self.pick(BYTES, 300)}] = {{(u8){value}}}; "
                scope = replace(scope, arrays=(*scope.arrays, name))
            else:
                text += f"Scoped {name} = {{{value}}}; "
        return text, scope

    def body(self, scope):
        text, scope = self.declarations(replace(scope, depth=scope.depth + 1))
        kinds = [self.assign] * 3 + [self.jump] * 3
        kinds += [self.bulk, self.call, self.expression_block]
        if scope.depth < 4:
            nested = [self.atomic] * 4 + [self.relaxed, self.branch, self.loop]
            nested += [self.switch, self.labelled, self.handler]
            kinds += nested * (2 if scope.depth == 1 else 1)
        for _ in range(self.random.randint(1, 3)):
            text += self.pick(*kinds)(scope) + "\n"
        # What a cancel failed to restore must show in the result.
        used = [*scope.scalars[-2:], *(f"{a}[x % 32]" for a in scope.arrays[-1:])]
        return f"{{ {text} G.q[0] = G.q[0] * 3 + {' + '.join(used)}; }}"

    def function(self, name, attributes, scope):
        self.count = 0
        return (
            f"{attributes} static u64 {name}(u8 *p, u64 x) {{\n"
            f"{self.body(scope)}\nreturn x; }}\n"
        )

    def text(self):
        text = ""
        for number in range(2):
            name = f"f{self.seed}_{number}"
            attributes = self.pick("", "__attribute__((noinline))")
            if self.random.random() < 0.25:
                scope = Scope(depth=1, in_atomic=True, outer_label="return")
                text += self.function(name, "MAY_CANCEL_OUTER " + attributes, scope)
                self.cancellers.append(name)
            else:
                text += self.function(name, attributes, Scope(depth=1))
                self.functions.append(name)
        self.is_entry = True
        return text + self.function(f"entry{self.seed}", "", Scope())


def source(seeds, cxx):
    """One file that runs a program for each seed, and prints its checksum."""
    programs = "".join(Program(seed, cxx).text() for seed in seeds)
    runs = "".join(f"  run({seed}, entry{seed});\n" for seed in seeds)
    return f"{PRELUDE}{programs}int main(void) {{\n{runs}}}\n"

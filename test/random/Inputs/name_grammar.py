"""Generates valid programs with no block, which use a given word as a name.

In a rule, W is the word, $rule is any form of that rule, and N1 to N3 are new
names. A role says what the word names, and adds the forms that suit it. Each
$expression is a constant of value 1, so that it can stand anywhere.
"""

import random
import re

COMMON = {
    "gnu": [
        "",
        "__attribute__((unused))",
        "__attribute__((aligned(8), unused))",
    ],
    "pragma": [
        "\n#pragma GCC diagnostic push\n#pragma GCC diagnostic pop\n",
        "\n#pragma omp parallel if(sink)\n",
        "\n#pragma omp critical(W)\n",
    ],
    "foreign": [
        "[[vendor::W]]",
        "[[vendor::W(any tokens; at all)]]",
        "[[W::other]]",
        "[[other, vendor::W(W), vendor::other]]",
        "[[vendor::other(1, W, W::W, f() W {;})]]",
    ],
    "operand": ["$use", "$use", "$use", "($expression)", "(int) $operand"],
    "expression": [
        "$operand",
        "(long)(int) $operand",
        "1 * (int) $operand",
        "2 > (int) $operand",
        "(1) && $operand",
        "sizeof(int) && $operand",
        "1 & (int) $operand",
        "0 ? $use : $use",
        "1 ? (int) $operand : 0",
    ],
    "statement": [
        "$simple",
        "$simple",
        "sink += ($expression);",
        "{ $statement $statement }",
        "{ if (sink) $simple else $simple }",
        "{ if (*pointer) (void) $use; }",
        "{ if (sink) {} $simple }",
        "while (!sink) $simple",
        "for (; !sink;) $simple",
        "do $simple while (!sink);",
        "switch (sink) { case $expression: $simple default: $simple }",
        "{ N1: $simple }",
        "{ $pragma $simple }",
    ],
    "simple": ["$use;", "$use, ++sink;", "(void) $use;", "$use + 1;", "$use * sink;"],
    "body": ["{ $statement }", "{ $statement $statement }"],
    "label": [
        "void N1(void) { $jump W: $labelled }",
        "void N1(void) { if (sink) W: $labelled $jump }",
        "void N1(void) { switch (sink) default: W: $labelled $jump }",
    ],
    "labelled": [";", "{ ++sink; }", "do ++sink; while (0);"],
    "jump": [
        "goto W;",
        "sink = (long) &&W;",
        "sink = (long)(void *) &&W;",
        "sink = 1 > (long) &&W;",
        'asm goto("" :::: W);',
    ],
}

C = {
    "program": [
        "$constant $declaration $declaration",
        "$label",
        "\n#define W(N1) N1\nint N2 = W(1), W = 1;",
        "int N1(W) int W; { return W; }",
        "int N1(N2, W) int (*N2)(); $integer W; { do N2(W); while (W); }",
        "void N1(void) { $integer $gnu W $gnu = 1;\n#pragma unused(W)\n$labelled }",
        "struct $gnu W { $integer W : 2; } N1 = {.W = 1};",
        "typedef $integer W; W N1(W N2) { W N3 = (W){1}; return (W)N2 + N3; }",
        "void W(void) {} void N1(void) {\n#pragma weak W\n$labelled }",
    ],
    "constant": ["enum $gnu { W = 1 };", "enum W { W = 1 };"],
    "use": ["W"],
    "integer": ["int", "typeof(1)", "_BitInt(8)", "typeof(1) const"],
    "declaration": [
        "void N1(void) $body",
        "$foreign void N1(void) $foreign $body",
        "int N1[$expression] = {[0] = $expression};",
        "struct N1 { int N2 : $expression; };",
        "void N1(void) [[vendor::other(0, W)]];",
        "[[gnu::aligned(8 * ($expression))]] int N1;",
    ],
}

CXX = {
    "attribute": ["$gnu", "[[maybe_unused]]", "alignas(8)", "[[outer]]", "$foreign"],
    "foreign": ["[[using vendor: W(any tokens), other, W]]"],
    "tail": ["", "$foreign", "[[outer]]"],
    "operand": ["int($expression)", "[] { return $expression; }()"],
    "expression": [
        "one(1) && $operand",
        "one(1) & $operand",
        "one<int>(1) && $operand",
        "Base() && $operand",
        "(int) $operand and 1",
        "(int) $operand bitand 1",
        "noexcept(1) && $operand",
        "[](int) { return 1; }(1) && $operand",
    ],
    "simple": ["$use or sink;", "[[likely]] (void) $use;", "[[likely]] $use;"],
    "statement": [
        "try { $statement } catch (...) { $statement }",
        "{ try {} catch (int) {} $simple }",
        "{ if constexpr (true) $simple }",
        "[&]() $body();",
        "sink += ({ $statement 1; });",
        "{ int(N1)[0 + ($expression)]; }",
        "sink ? delete[] (int *)(long) $use : void();",
        "sink ? throw (int) $use : void();",
        "take(&Base::operator int, (int) $use);",
        "{ struct N1 { void run() $body }; N1().run(); }",
    ],
    "member": [
        "void run() $body",
        "void run() const & noexcept(true) $body",
        "auto run() -> void $body",
        "template <class T = int> void run() $body",
        "void run(int = $expression) {}",
        "void run() noexcept(bool($expression)) {}",
        "void run() {} int N1 = $expression;",
        "void run() {} int N1{$expression};",
        "struct N1 { void run() $body }; void run() { N1().run(); }",
    ],
    "declaration": [
        "void N1() $body",
        "void N1() try $body catch (...) $body",
        "template <class T> void N1() $body template void N1<int>();",
        "auto N1 = []<class T>(T) $body; void N2() { N1(1); }",
        "struct N1 { $member }; void N2() { N1().run(); }",
        "int N1 = $expression, N2[]{$expression, $expression};",
        "static_assert($expression);",
        "enum N1 { N2 = $expression };",
        "struct N1 { int N2 : $expression {}; };",
        "void N1() [[vendor::other(0, W)]] {} [[gnu::aligned(one(8, $use))]] int N2;",
        "using N1 = int __attribute__((aligned(one(8, $use)))); N1 N2;",
        "void N1() { [[assume(one(1, $use))]]; }",
        "namespace N1 { $declaration }",
        'extern "C++" { $declaration }',
    ],
    "integer": [
        "int",
        "decltype(1)",
        "decltype(1) const",
        "__typeof__(1)",
        "_BitInt(8)",
        "__underlying_type(Byte)",
        "int __attribute__((unused))",
        "decltype(1) [[vendor::other]]",
    ],
    "object": [
        "$integer",
        "struct { int N1; }",
        "struct N1 : Base {} const",
        "decltype(1) &&",
        "decltype(1) const &",
    ],
    "initial": ["{}", "{{}}", "= {}"],
    "uses": ["$declaration", "$declaration $declaration", "$special $declaration"],
    "special": ["$declaration"],
    "use": ["W"],
    "program": ["$definition $uses"],
    "late": ["struct N1 { $member $definition }; void N2() { N1().run(); }"],
}

CXX_ROLES = {
    "class": {
        "program": ["struct N1 { $member $alias }; void N2() { N1().run(); }"],
        "alias": ["typedef decltype(Base()) W;", "using W $tail = Base;"],
        "definition": [
            "struct $attribute W : Base { using Base::Base; };",
            "class $attribute W final { public: $interface }; typedef W N1;",
            "union $attribute W { $interface };",
            "typedef struct : Base { using Base::Base; } W;",
            "$alias",
        ],
        "interface": [
            "constexpr W(int = 1) {} constexpr operator int() const { return 1; }"
            " enum { One = 1 };"
        ],
        "use": [
            "W{}",
            "W{{1}}",
            "W{1}",
            "W()",
            "W::One",
            "W{}.One",
            "W{[] { return 1; }()}",
            "W{[]<int = int{}>() -> Int<int{}> { return 1; }()}",
            "W{requires { 1; }}",
            "W{requires(int N1) { { N1 } noexcept; }}",
        ],
        "special": [
            "auto N1() -> W { return {}; }",
            "auto N1(int) noexcept -> W try { return {}; } catch (...) { throw; }",
            "auto N1 = [](int) -> W { return {}; };",
            "template <class T> requires (true) && (true) W N1(T) { return {}; }",
            "template <class T> requires true && (*&Yes) W N1(T) { return {}; }",
            "void N1() { W $tail N2; new (&N2) W{}; new (&N2) W; }",
        ],
    },
    "base": {
        "definition": ["struct W : Base {};", "using W = Base;"],
        "use": ["W{}"],
        "uses": ["$special"],
        "special": [
            "struct $attribute N1 : $bases { int N2; };",
            "struct : $bases { int N2; } N1;",
            "void N1() { struct N2 final : $bases { int N3; } N3; }",
            "template <class> struct N1; template <class R, class... A>"
            " struct N1<R(A...)> : $bases { int N2; }; N1<void(int)> N3;",
            "template <int> struct N1; template <> struct N1<$use> : $bases"
            " { int N2; };",
            "template <int> struct N1; template <> struct N1<int{}> : $bases"
            " { int N2; };",
            "struct N1 : W { N1() : W{} {} N1(int) try : W{} {} catch (...) {} } N2;",
        ],
        "bases": ["W", "public W", "virtual W", "Empty, W", "decltype(Empty()), W"],
    },
    "enumeration": {
        "program": ["$late"],
        "definition": ["enum $gnu W { N1, N2 };", "enum W : int { N1 };"],
        "use": ["W(1)"],
    },
    "integer": {
        "definition": ["typedef $integer W;"],
        "use": ["W{1}"],
        "program": ["using W = int; enum class N1 : W { N2 }; enum : W {} N3;"],
    },
    "constant": {
        "program": ["$late"],
        "definition": [
            "static constexpr bool $gnu W $tail {true};",
            "static constexpr decltype(true) W $tail {requires { 1; }};",
            "static constexpr decltype(true) const &W = Yes;",
        ],
        "special": [
            "template <class T> void N1(T) requires $constraint $body",
            "template <class T> void N1(T) requires $constraint try {} catch (...) {}",
            "template <class T> struct N1 : T { N1() requires $constraint : T{} {} };",
            "auto N1 = []<class T> requires $constraint (T) $body;",
            "auto N1 = []<class T = int> requires $constraint noexcept $body;",
        ],
        "constraint": ["W", "$primary && W", "$primary && $primary && W"],
        "primary": ["true", "(true)", "requires { 1; }"],
    },
    "enumerator": {
        "program": ["$late"],
        "definition": ["enum { W $tail = 1 };", "enum : int { N1, W };"],
    },
    "function": {
        "definition": ["constexpr $integer W $tail (auto...) noexcept { return 1; }"],
        "use": ["W()", "W(1)", "W<int>(1)"],
    },
    "dependent": {
        "program": [
            "template <class T> int N1(T N2) { return $before W$arguments(N2); }"
            " struct N3 {}; template <class T> int W(T) { return 1; }"
            " int N2 = N1(N3());"
        ],
        "definition": ["template <class T> constexpr int W = 1;"],
        "use": ["W<int>"],
        "before": ["", "one(1) &&", "(long)(int)", "2 > (int)"],
        "arguments": ["", "<T>"],
    },
    "concept": {
        "definition": ["template <class...> concept W = requires { 1; };"],
        "use": ["W<int>"],
        "special": [
            "template <W T> requires (true) && W<T> W auto N1(W auto) { return 1; }",
            "template <class T> concept N1 = requires(T N2) { { N2 } -> W; };",
        ],
    },
    "namespace": {
        "definition": [
            "namespace $gnu W { enum { One = 1 }; }",
            "namespace [[vendor::other]] W $gnu { enum { One = 1 }; }",
            "inline namespace W { enum { One = 1 }; }",
            "namespace N1::W { enum { One = 1 }; } namespace W = N1::W;",
        ],
        "use": ["W::One"],
    },
    "variable": {
        "program": [
            "static $object W $tail $initial, N1 $initial;",
            "struct N1 { N1() : W{} {} $field } N2;",
            "struct N1 { N1() : W{[] { return 1; }()} {} $field } N2;",
            "void N1() { $local }",
            "void N1($integer W) { take(W); }",
            "$label",
            "\n#define W(N1) N1\nint N2 = W(1), W{};",
            "\n#define W 1\n#include <exception>\n#undef W\n",
        ],
        "definition": ["template <int W = 1> using N1 = int; enum { W = 1 };"],
        "field": ["$integer W;", "$integer W : 2;", "decltype(1) W $tail {};"],
        "local": [
            "$object W $tail $initial; take(W);",
            "if (decltype(1) W{}) take(W);",
            "for (decltype(1) W{}; W;) {}",
            "for ($integer W : Pair) take(W);",
            "auto &[W, N1]{Pair}; take(W);",
            "auto &[N1, W] = Pair; take(one(1) && W);",
            "[W{1}] { take(W); }();",
            "try { take(); } catch (decltype(1) &W) { take(W); }",
            "decltype(1) W{1};\n#pragma unused(W)\n$labelled",
        ],
    },
}

C_PRELUDE = "int sink, *pointer;\n"
CXX_PRELUDE = """
int sink, *pointer, Pair[2];
constexpr bool Yes = true;
enum Byte : char {};
template <int> using Int = int;
struct Empty {};
struct Base {
  constexpr Base(int = 1) {}
  constexpr operator int() const { return 1; }
  enum { One = 1 };
};
template <class T> constexpr T one(T Value, auto...) { return Value; }
void take(...);
void *operator new(decltype(sizeof 0), const void *);
"""
# From this depth on, a rule takes its first form, which ends the recursion.
MAX_DEPTH = 9


def merged(*grammars):
    rules = {}
    for grammar in grammars:
        for name, forms in grammar.items():
            # What the word can do depends on the role alone.
            rules[name] = forms if name == "use" else rules.get(name, []) + forms
    return rules


def source(seed, words, cxx):
    """One program for each word, so that each is the first to mention its word."""
    choose = random.Random(seed).choice
    count = 0

    def expand(rules, name, depth):
        nonlocal count
        count += 1
        form = choose(rules[name]) if depth < MAX_DEPTH else rules[name][0]
        form = re.sub(r"\bN(\d)\b", rf"n{count}_\1", form)
        return re.sub(r"\$(\w+)", lambda hole: expand(rules, hole[1], depth + 1), form)

    text = CXX_PRELUDE if cxx else C_PRELUDE
    for word in words:
        grammars = [CXX, choose(list(CXX_ROLES.values()))] if cxx else [C]
        program = expand(merged(COMMON, *grammars), "program", 0)
        if word == "tmdb":
            # The plugin owns the attributes of this namespace.
            program = program.replace("[[W::other]]", "")
        text += re.sub(r"\bW\b", word, program) + "\n"
    return text

"""Answers the library's requests about values and types from gdb."""

import re
import shlex
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from typing import Any

import gdb
from tmdb_host import NO_CALLS, SHOWN, Failure, Host, Operand, Shape

INTEGERS = (gdb.TYPE_CODE_INT, gdb.TYPE_CODE_CHAR, gdb.TYPE_CODE_BOOL)
KINDS = {
    gdb.TYPE_CODE_FLT: "float",
    gdb.TYPE_CODE_PTR: "pointer",
    gdb.TYPE_CODE_STRUCT: "record",
    gdb.TYPE_CODE_UNION: "record",
}
# Matches a path up to its first `[...]`, `.size()` or the like. It also matches quoted
# text, so that a search skips over that.
CONTAINER_STEP = re.compile(
    r""""(?:\\.|[^"\\])*"|(?<![\w$.:\])])(?<!->)"""
    r"(?P<path>[A-Za-z_$:][\w:]*(?:(?:\.|->)\w+)*)"
    r"(?:\[(?P<index>(?:[^][]|\[[^][]*\])+)\]|\.(?P<method>size|length|empty)\(\))"
)
# Numbers the convenience variables that hold the parts of one expression.
parts = count()


def kind_of(plain_type: Any) -> str:
    if plain_type.code in (*INTEGERS, gdb.TYPE_CODE_ENUM):
        return "signed" if plain_type.is_signed else "unsigned"
    return KINDS.get(plain_type.code, "other")


def size_of(printer: Any) -> int:
    if hasattr(printer, "children"):
        children = sum(1 for _ in printer.children())
        return children // 2 if hint_of(printer) == "map" else children
    return int(printer.to_string().length)


def hint_of(printer: Any) -> str | None:
    return printer.display_hint() if hasattr(printer, "display_hint") else None


def mapped_by(printer: Any, key: Any) -> Any:
    children = (child for _, child in printer.children())
    for each, mapped in zip(children, children):
        if each.format_string() == key.format_string():
            return mapped
        if kind_of(each.type.strip_typedefs()) != "record" and each == key:
            return mapped
    raise Failure(f"the map has no key {key}")


def take_step(step: re.Match[str]) -> Any:
    """Evaluates one match of CONTAINER_STEP, through the container's pretty-printer.
    gdb's own stand-ins for the methods check no index, and lack maps and strings."""
    path, index = step["path"], step["index"]
    whole = value_of(path)
    is_record = kind_of(whole.type.strip_typedefs()) == "record"
    printer: Any = gdb.default_visualizer(whole) if is_record else None
    hint = hint_of(printer)
    if step["method"] and hint in ("map", "string"):
        size = size_of(printer)
        return gdb.Value(size == 0 if step["method"] == "empty" else size)
    if step["method"]:
        return parse(step[0])
    key = value_of(index)
    if hint == "map":
        return mapped_by(printer, key)
    if hint == "string" or hint == "array":
        size = size_of(printer) if hint == "string" else parse(f"{path}.size()")
        if not 0 <= int(key) < size:
            raise Failure(f"`{path}` has no element {int(key)}")
    if hint == "string":
        text = printer.to_string().value()
        return text[int(key)]
    return parse(f"{path}[{int(key)}]")


def name_of(value: Any) -> str:
    """Puts a value in a convenience variable, and returns that variable's name. An
    object is stored by reference, since a copy would lose its address."""
    name = f"tmdb_part{next(parts) % 64}"
    is_object = value.address is not None
    gdb.set_convenience_variable(name, value.reference_value() if is_object else value)
    return "$" + name


def parse(expression: str) -> Any:
    try:
        with gdb.with_parameter("may-call-functions", False):
            return gdb.parse_and_eval(expression)
    except gdb.error as error:
        if "may-call-functions" in str(error):
            raise Failure(NO_CALLS) from None
        raise


def value_of(expression: str) -> Any:
    """Evaluates an expression, after replacing each use of a container in it by a
    convenience variable that holds the result."""
    start = 0
    while step := CONTAINER_STEP.search(expression, start):
        start = step.end()
        if step["path"]:
            start, end = step.span()
            name = name_of(take_step(step))
            expression = expression[:start] + name + expression[end:]
    value = parse(expression)
    if value.type.strip_typedefs().code in (
        gdb.TYPE_CODE_REF,
        gdb.TYPE_CODE_RVALUE_REF,
    ):
        return value.referenced_value()
    return value


def from_bytes(like: Any, content: bytes) -> Any:
    return gdb.Value(content, like.type)  # type: ignore[call-arg,arg-type]


class GdbValues(Host):
    def __init__(self) -> None:
        # Set while gdb works for the library. Our hooks and printers then do nothing.
        self.busy = False
        self.stops = 1
        self.return_from_core = ExitStack()
        events: Any = gdb.events
        for event in events.cont, events.stop, events.inferior_call, events.exited:
            event.connect(self.count_stop)

    def count_stop(self, _event: object) -> None:
        self.stops += 1

    def stop_number(self) -> int:
        threads = gdb.selected_inferior().threads()
        return 0 if any(each.is_running() for each in threads) else self.stops

    def stack(self) -> tuple[int, int]:
        first = last = gdb.newest_frame()
        with gdb.with_parameter("backtrace past-main", True):
            while older := last.older():
                last = older
            return int(first.read_register("sp")), int(last.read_register("sp"))

    def core_path(self) -> str:
        listing = str(gdb.execute("info target", to_string=True))
        return str(re.findall(r"core dump file:\s+`(.*)',", listing)[0])

    def enter_core(self, path: str) -> None:
        def run(command: str) -> str:
            with gdb.with_parameter("confirm", False):
                return str(gdb.execute(command, to_string=True))

        def select(thread: Any) -> None:
            thread.switch()
            run(f"select-frame level {level}")

        own: Any = gdb.selected_thread()
        level = gdb.selected_frame().level()
        program = shlex.quote(own.inferior.progspace.filename)
        added = run(f"add-inferior -no-connection -exec {program}")
        number = re.findall(r"Added inferior (\d+)", added)[0]
        # leave_core runs these in reverse order. The frame is selected last, since
        # removing an inferior resets it.
        self.return_from_core.callback(select, own)
        self.return_from_core.callback(run, f"remove-inferiors {number}")
        self.return_from_core.callback(own.switch)
        with gdb.with_parameter("suppress-cli-notifications", True):
            run(f"inferior {number}")
            self.return_from_core.callback(run, "core-file")
            run(f"core-file {path}")
        threads = gdb.selected_inferior().threads()
        select(next(each for each in threads if each.ptid[1] == own.ptid[1]))

    def leave_core(self) -> None:
        self.return_from_core.close()

    @contextmanager
    def own_printers_only(self) -> Iterator[None]:
        was_busy, self.busy = self.busy, True
        try:
            yield
        finally:
            self.busy = was_busy

    def value_of(self, expression: str) -> Any:
        with self.own_printers_only():
            return value_of(expression)

    def show(self, value: Any) -> None:
        """Makes SHOWN stand for the object."""
        gdb.set_convenience_variable(SHOWN[1:], value.reference_value())

    def evaluate(self, expression: str) -> Operand:
        value = self.value_of(expression)
        plain_type = value.type.strip_typedefs()
        return {
            "kind": kind_of(plain_type),
            "size": plain_type.sizeof,
            "address": None if value.address is None else int(value.address),
        }

    def type_of(self, expression: str) -> Any:
        return self.value_of(expression).type

    def shape(self, of_type: Any) -> Shape:
        plain = of_type.strip_typedefs()
        kind, size = kind_of(plain), plain.sizeof
        if plain.code == gdb.TYPE_CODE_ARRAY:
            return Shape("array", size, [("", plain.target(), 0, 0)])
        if plain.code == gdb.TYPE_CODE_ENUM:
            return Shape(kind, size, [], {f.name: f.enumval for f in plain.fields()})
        if plain.code == gdb.TYPE_CODE_BOOL:
            return Shape("bool", size)
        if kind != "record":
            return Shape("char" if plain.name == "char" else kind, size)
        members = [
            ("" if f.is_base_class else f.name or "", f.type, f.bitpos, f.bitsize)
            for f in plain.fields()
            if getattr(f, "bitpos", None) is not None
        ]
        is_union = plain.code == gdb.TYPE_CODE_UNION
        return Shape("union" if is_union else kind, size, members)

    def format(self, expression: str, data: str) -> str:
        value = self.value_of(expression)
        if data:
            value = from_bytes(value, bytes.fromhex(data))
        with self.own_printers_only():
            return str(value.format_string())
